"""From one controller's loops and connected vehicles to the vehicles that must also be there."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.estimation.unseen.lane import LaneEstimate, Loops
from traffic_milp.control.estimation.unseen.layout import find_approaches
from traffic_milp.control.estimation.unseen.learning import Penetration
from traffic_milp.control.estimation.unseen.loop_health import LoopHealth
from traffic_milp.control.estimation.unseen.sight import Sight
from traffic_milp.control.estimation.unseen.turners import Turner
from traffic_milp.settings import Settings
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.network import GREENS, Lane, Loop
from traffic_milp.world.snapshot import Snapshot, Vehicle

_LEAST_PROBABILITY = 0.05
_LEAST_INSIDE = 0.01
"""It is less for one inside the junction, where a mistake is a collision."""
_CAR = Vehicle("", False, "", 0.0, 0.0, ())


class Inferred(NamedTuple):
    vehicle: Vehicle
    probability: float
    turn_shares: Mapping[int, float]
    is_sure: bool = False
    """It has been sensed in this very lane, and nothing has put that in doubt."""


class Estimator:
    def __init__(self, roads: RoadMap, signals: Sequence[str], settings: Settings) -> None:
        self._roads = roads
        approaches = list(find_approaches(roads, signals, settings.sensing_range))
        fed = Counter(each.loop.id for one in approaches for each in one.advance_loops)
        self._served: dict[Loop, list[tuple[str, int]]] = defaultdict(list)
        for one in approaches:
            for placed in filter(None, (one.stop_loop, *one.advance_loops)):
                self._served[placed.loop] += [(way.signal, way.link) for way in one.ways]
        self._loops = Loops({loop.id: LoopHealth() for loop in self._served}, fed)
        penetration = Penetration(settings.reporting_share)
        self._lanes = [LaneEstimate(each, self._loops, penetration) for each in approaches]
        self._by_lane = {each.approach.lane.id: each for each in self._lanes}
        # A way of several lanes has a place at which to wait.
        turns = (way for each in approaches for way in each.ways if len(way.via) > 1)
        self._turners = [Turner(roads, way, self._by_lane) for way in turns]
        share = settings.reporting_share
        enough_report = share > 0.0 and share >= settings.least_reporting_share
        self._sights = {each: Sight(self._loops_of(each), enough_report) for each in signals}
        self._before: dict[str, Vehicle] = {}
        self._told: dict[str, float] = {}

    def _loops_of(self, signal: str) -> list[LoopHealth]:
        return [
            self._loops.health[loop.id]
            for loop, links in self._served.items()
            if signal in dict(links)
        ]

    @property
    def blind(self) -> list[str]:
        """The signals that sense too little to do better than their local plan."""
        return [signal for signal, sight in self._sights.items() if sight.is_blind]

    @property
    def failed_loops(self) -> dict[str, str]:
        """An advance loop that drivers get round, by changing lane after it, has not failed."""
        health, lanes = self._loops.health, self._roads.network.lanes
        in_advance = self._loops.lanes_fed
        weaving = {lanes[loop.lane].edge for loop in self._served if health[loop.id].has_surplus}
        return {
            loop.id: fault
            for loop in self._served
            if (fault := health[loop.id].fault)
            and not (fault == "dead" and loop.id in in_advance and lanes[loop.lane].edge in weaving)
        }

    def note_commands(self, commands: Iterable[CavCommand]) -> None:
        self._told = {each.vehicle: each.speeds[1] for each in commands}

    def supposed_within(self, lane: str, distance: float) -> float:
        """Of the vehicles so near a lane's line, those that only its arrival rate speaks for."""
        vehicles = self._by_lane[lane].queue.vehicles if lane in self._by_lane else ()
        return sum(e.probability for e in vehicles if e.is_expected and e.distance < distance)

    def infer(self, snapshot: Snapshot, connected: Sequence[Track]) -> list[Inferred]:
        """Call once for each snapshot."""
        self._read_loops(snapshot, [track.vehicle for track in connected])
        bound_for, heard_at = defaultdict(list), defaultdict(list)
        for track in (track for track in connected if track.path.stop_lines):
            bound_for[track.path.stop_lines[0].lane].append(track)
            heard_at[track.path.stop_lines[0].signal].append(track.vehicle.id)
        for signal, sight in self._sights.items():
            sight.update(heard_at[signal])
        for lane in self._lanes:
            state = snapshot.signals[lane.approach.ways[0].signal]
            lane.update(state, bound_for[lane.approach.lane.id], self._told)
        for turner in self._turners:
            turner.update(snapshot.signals[turner.way.signal])
        return [*(each for lane in self._lanes for each in self._vehicles(lane)), *self._inside()]

    def _read_loops(self, snapshot: Snapshot, vehicles: Sequence[Vehicle]) -> None:
        """A connected vehicle makes a pulse like any other, and must not count twice."""
        loops, lanes = self._loops, self._roads.network.lanes
        was_on, is_on = defaultdict(list), defaultdict(list)
        for vehicle in vehicles:
            before = self._before.get(vehicle.id)
            is_on[vehicle.lane].append((before, vehicle))
            if before and lanes[before.lane].edge != lanes[vehicle.lane].edge:
                was_on[before.lane].append(before)
        self._before, loops.under_connected = {each.id: each for each in vehicles}, set()
        for loop, links in self._served.items():
            has_green = all(snapshot.signals[s].lights[link] in GREENS for s, link in links)
            health = loops.health[loop.id]
            health.read(snapshot.loops.get(loop.id), has_green)
            crossed = sum(each.position < loop.position for each in was_on[loop.lane])
            for before, now in is_on[loop.lane]:
                is_new = not before or lanes[before.lane].edge != lanes[now.lane].edge
                was_at = now.position - now.speed if is_new or not before else before.position
                crossed += was_at < loop.position <= now.position
                if loop.position <= now.position <= loop.position + loop.length + now.length:
                    loops.under_connected.add(loop.id)
            loops.pulses[loop.id] = max(health.pulses - crossed, 0)

    def _vehicles(self, estimate: LaneEstimate) -> Iterator[Inferred]:
        """One who is not yet on the lane has a negative position on it."""
        lane = estimate.approach.lane
        kind = _usual_class(lane)
        for each in estimate.queue.vehicles:
            if (share := each.probability) >= _LEAST_PROBABILITY:
                vehicle = Vehicle(
                    id=f"unseen {lane.id} {each.number}",
                    is_cav=False,
                    lane=lane.id,
                    position=estimate.approach.line - each.distance,
                    speed=each.speed,
                    route=(
                        lane.edge,
                        self._roads.network.lanes[estimate.way_of(each).to_lane].edge,
                    ),
                    waiting=each.waiting,
                    vehicle_class=kind,
                    length=share * _CAR.length,
                    min_gap=share * _CAR.min_gap,
                    max_speed=estimate.queue.speed_limit,
                    headway=share * _CAR.headway,
                )
                belief = estimate.belief_in(each)
                is_sure = belief == 1.0 and not each.is_expected
                yield Inferred(vehicle, belief, estimate.turns.of_link, is_sure)

    def _inside(self) -> Iterator[Inferred]:
        """One who has not had to stop is out within the intergreen."""
        for each in self._turners:
            if each.has_stopped and each.probability >= _LEAST_INSIDE:
                way, (lane, position) = each.way, each.place
                vehicle = Vehicle(
                    id=f"unseen {way.via[0]}",
                    is_cav=False,
                    lane=lane,
                    position=position,
                    speed=each.speed,
                    route=(self._roads.network.lanes[way.to_lane].edge,),
                    waiting=each.waiting,
                    vehicle_class=_usual_class(each.origin.approach.lane),
                )
                yield Inferred(vehicle, each.probability, {way.link: 1.0})


def _usual_class(lane: Lane) -> str:
    return min(lane.allows, key=lambda name: (name != "passenger", name == "pedestrian", name))
