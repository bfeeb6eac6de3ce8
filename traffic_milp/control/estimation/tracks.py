"""A vehicle as one controller sees it, and who is in front of whom."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from traffic_milp.control.estimation.paths import Path, StopLine
from traffic_milp.control.kinematics import Driver
from traffic_milp.settings.sensing import TRAINS
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import Snapshot, Vehicle

CRAWL = 2.0
"""Slower than this, a vehicle is taken to be in a queue."""

LONG_VEHICLE = 8.0
"""Metres. A longer vehicle cuts corners, and stands across other paths in a junction."""

QUEUE_GAP = 10.0
_QUEUE_GAP_ACROSS_JUNCTION = 35.0
_POSITION = attrgetter("vehicle.position")


@dataclass(slots=True)
class Past:
    """What a controller remembers of a vehicle, and a snapshot does not show."""

    delay: float = 0.0
    """The seconds that it has lost while in view."""
    held_up: float = 0.0
    """For how long it has stood where no queue and no light explains it."""
    stalled_at: float | None = None
    """When it last stood through a protected green, if it has not moved since."""
    stopped_inside: bool = False
    """It has stood in the junction that it is crossing."""
    grants: dict[str, set[Pass]] = field(default_factory=dict)
    """The passes that each signal has granted it."""
    to_clear: dict[tuple[str, int], float] = field(default_factory=dict)
    """Of a train, by signal and link: the metres until its rear has left that junction."""


@dataclass(eq=False, slots=True)
class Track:
    vehicle: Vehicle
    path: Path
    driver: Driver
    stop_lines: list[StopLine]
    """This controller's, within sensing range."""
    is_guessed: bool
    """Its route is not known."""
    headway: float
    """Its time gap behind its leader."""
    past: Past = field(default_factory=Past)
    probability: float = 1.0
    turn_shares: Mapping[int, float] | None = None
    """By link. Only a vehicle that is inferred, and not seen, has them."""
    is_sure: bool = True
    """It is seen, or it is inferred from something that has sensed it."""
    supposed_ahead: float = 0.0
    """Of a CAV: the vehicles before its next stop line that only an arrival rate speaks for."""
    may_glide: bool = True
    """Of a CAV: it would hide nobody and hold nobody up, as far as the unseen go."""
    modelled: bool = False
    """In the trajectory model, for control or prediction. The others count only in the schedule."""
    commanded: bool = False
    commanded_from_afar: bool = False
    """A CAV before the control zone, which gets a speed only if it has time to lose."""
    leader: "Track | None" = None
    gap: float = math.inf
    """From its front to its leader's rear."""
    is_queueing: bool = False
    """Close behind its leader, or keeping a junction clear behind one that is slow."""
    stands_through_green: bool = False
    """It heads its queue, and a green has not moved it."""

    @property
    def is_train(self) -> bool:
        return self.vehicle.vehicle_class in TRAINS

    @property
    def is_told_to_glide(self) -> bool:
        """If it has time to lose."""
        return (self.commanded or self.commanded_from_afar) and self.may_glide

    @property
    def is_in_its_lane(self) -> bool:
        """It needs no lane change on its present edge."""
        return self.vehicle.lane == self.path.lanes[0][0]

    @property
    def is_supposed_inside(self) -> bool:
        """It is inferred to be in a junction. That holds its foes at red, and does no more."""
        return bool(self.turn_shares and self.path.inside)

    @property
    def follows_unseen(self) -> bool:
        return bool(self.supposed_ahead or (self.leader and self.leader.turn_shares))

    def distance(self, line: StopLine) -> float:
        return line.at - self.vehicle.position

    def light_ahead(self, snapshot: Snapshot) -> tuple[str, float]:
        """That of its next stop line, and its age."""
        line = self.path.stop_lines[0]
        state = snapshot.signals[line.signal]
        return state.lights[line.link], state.ages[line.link]

    def previous(self, line: StopLine) -> StopLine | None:
        """The stop line, of any signal, that it must pass just before `line`."""
        place = self.path.stop_lines.index(line)
        return self.path.stop_lines[place - 1] if place else None


def link_leaders(tracks: Sequence[Track]) -> None:
    last_in: dict[str, Track] = {}
    first_in = []
    for track in sorted(tracks, key=_POSITION, reverse=True):
        if leader := last_in.get(track.vehicle.lane):
            _follow(track, leader, 0.0)
        else:
            first_in.append(track)
        last_in[track.vehicle.lane] = track
    for track in first_in:
        for lane, start in track.path.lanes[1:]:
            if (leader := last_in.get(lane)) and leader is not track:
                _follow(track, leader, start)
                break


def _follow(track: Track, leader: Track, lane_start: float) -> None:
    rear = lane_start + leader.vehicle.position - leader.vehicle.length
    keeps_clear = lane_start > 0.0 and leader.vehicle.speed < CRAWL
    near = _QUEUE_GAP_ACROSS_JUNCTION if keeps_clear else QUEUE_GAP
    track.leader, track.gap = leader, rear - track.vehicle.position
    track.is_queueing = track.gap <= near
