"""Who will reach each stop line of a controller, and when, if nothing holds them up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from traffic_milp.control.estimation.paths import StopLine
from traffic_milp.control.estimation.tracks import CRAWL, QUEUE_GAP, Track
from traffic_milp.control.kinematics import approach, braking_distance
from traffic_milp.milp.problem import STOP_MARGIN
from traffic_milp.world.commands import Release
from traffic_milp.world.network import GREENS, YELLOW
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import Snapshot

Releases = Mapping[tuple[str, str], Release]
"""By signal and vehicle."""
Served = Mapping[str, Sequence[bool]]
"""The signals that are scheduled, and for each of their links whether any phase has it green."""


@dataclass(eq=False, slots=True)
class Arrival:
    """One vehicle on its way to one stop line. Times are seconds from now."""

    track: Track
    line: StopLine
    distance: float
    commit: float
    """When it gets too close to stop."""
    commit_speed: float
    crosses: float
    speed: float
    """At the line."""
    full_speed: float
    """The most that it may do across the junction."""
    spare: float
    """Metres to the line, less its braking distance."""
    is_next: bool
    """No other stop line comes first."""
    committed: bool
    """Already too close to stop, on green or yellow."""
    upstream: "Arrival | None" = None
    """Its arrival at the line before this one, if that is scheduled too."""
    has_pass: bool = False
    """It is committed by a granted pass."""
    may_pass: bool = False
    """It could use a pass."""
    leads_on_to: StopLine | None = None
    """The line that follows so closely that a pass here needs one there too."""
    onward_grant: Pass | None = None
    """Its pass for that line."""
    leads_on_from: Sequence[StopLine] = ()
    """The lines from its next one on, if that is red and each leads on so closely to this."""
    awaits_upstream: bool = False
    """It holds a pass here, and none yet for the line before."""
    dwell: float | None = None
    """The seconds that a stop before the line will hold it, or the one that it stands behind."""

    @property
    def keeps_place(self) -> bool:
        """Those behind it in its lane cannot get past."""
        return self.dwell is None

    @property
    def due(self) -> float:
        return self.crosses + self.lag(self.speed)

    def lag(self, speed: float) -> float:
        """The time lost in getting from `speed` to full speed."""
        return (self.full_speed - speed) ** 2 / (2.0 * self.track.driver.accel * self.full_speed)


def find_arrivals(
    snapshot: Snapshot, tracks: Sequence[Track], served: Served, releases: Releases
) -> list[Arrival]:
    """Nearest first. A vehicle behind any other signal counts once that one announces it."""
    arrivals = [each for track in tracks for each in _of_track(snapshot, track, served, releases)]
    return sorted(arrivals, key=lambda each: each.distance)


def _of_track(
    snapshot: Snapshot, track: Track, served: Served, releases: Releases
) -> Iterator[Arrival]:
    driver, start = track.driver, 0.0
    before: Arrival | None = None
    for line in track.stop_lines:
        if line.signal not in served or not served[line.signal][line.link]:
            continue
        previous = track.previous(line)
        if previous and not (before and before.line is previous):
            before = None
            # A train may have to brake for this line before it reaches that one.
            if not track.is_train:
                if (release := releases.get((previous.signal, track.vehicle.id))) is None:
                    continue
                driver = driver._replace(position=previous.at, speed=float(release.speed))
                start = max(release.time - snapshot.time, 0.0)
        commit, commit_speed, crosses, speed = approach(track.path.limits, driver, line.at)
        full = max(min(driver.top_speed, line.speed_limit * driver.limit_factor), 1.0)
        spare = line.at - driver.position - braking_distance(driver, driver.speed)
        light = snapshot.signals[line.signal].lights[line.link]
        if light not in GREENS and _waits_at(track, line):
            commit, commit_speed = 0.0, driver.speed
        is_free = not previous or bool(before and before.committed)
        before = Arrival(
            track=track,
            line=line,
            distance=track.distance(line),
            commit=start + commit,
            commit_speed=commit_speed,
            crosses=start + crosses,
            speed=min(speed, full),
            full_speed=full,
            spare=spare,
            is_next=not previous,
            committed=is_free and spare < 0.0 < driver.speed and light in GREENS + YELLOW,
            upstream=before,
        )
        yield before


def _waits_at(track: Track, line: StopLine) -> bool:
    """It comes no nearer before its green, so that green is needed now and not a moment later."""
    if track.vehicle.waiting and not track.commanded and not track.is_queueing:
        return track.distance(line) <= QUEUE_GAP
    return track.vehicle.speed < CRAWL and track.distance(line) <= 2.0 * STOP_MARGIN
