"""What one lane's loops and connected vehicles say of its queue, its flow and its turns."""

import math
from collections.abc import Mapping, Sequence

from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.estimation.unseen.layout import Approach, Placed
from traffic_milp.control.estimation.unseen.learning import (
    HiddenQueues,
    Penetration,
    Rate,
    TurnShares,
)
from traffic_milp.control.estimation.unseen.loop_health import COVERED, LoopHealth
from traffic_milp.control.estimation.unseen.probes import probe
from traffic_milp.control.estimation.unseen.queue import SPACING, Known, Queue, Unseen
from traffic_milp.milp.problem import STOP_MARGIN
from traffic_milp.world.network import GREENS, YELLOW, Connection
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState

_CAR_LENGTH = 5.0
_CYCLING_SPEED = 5.5
_QUEUE_AFTER = 3.0
"""Seconds for which an advance loop must be covered, to show that the queue has reached it."""
_WRONG_TURN_AFTER = 4.0
"""Seconds of green through which the first in the queue stands, if it wants another turn."""
_ROLLS_OVER = 2.0
"""Seconds of green within which a car that moves off has left the stop-line loop."""
_OFTEN = 0.4
"""The chance of a hidden queue from which a free loop no longer says that nobody waits."""
_GAP = 5.5
"""Seconds from the line within which a vehicle holds up a turn across its way."""
_MOVING_OFF = 4.0
"""The speed, in m/s, that is reckoned for one who is about to."""


class Loops:
    """The health of each loop, and what is left of its reading after the connected vehicles."""

    def __init__(self, health: Mapping[str, LoopHealth], fed: Mapping[str, int]) -> None:
        self.health = health
        self.lanes_fed = fed
        """For each advance loop, how many lanes at a stop line its traffic may take."""
        self.pulses: dict[str, int] = {}
        self.under_connected: set[str] = set()


class LaneEstimate:
    def __init__(self, approach: Approach, loops: Loops, penetration: Penetration) -> None:
        self.approach = approach
        is_for_bicycles = approach.lane.allows <= {"bicycle", "pedestrian"}
        self.queue = Queue(_CYCLING_SPEED if is_for_bicycles else approach.lane.speed_limit)
        self.turns = TurnShares(approach.ways)
        self._loops, self._penetration = loops, penetration
        self._connected, self._counted = Rate(penetration.share), Rate(1.0)
        self._was_at: dict[str, tuple[float, int]] = {}
        self._unhindered: dict[str, float] = {}
        """The distance that each connected vehicle would have, had it kept to full speed."""
        self._has_place: set[str] = set()
        """Those who have shown how many are ahead of them."""
        self._at_most: tuple[int, float] | None = None
        """The cars that fit ahead of the next one, and the connected ones that were due so far."""
        self._on_loop: dict[str, tuple[Unseen, float]] = {}
        self._unmoved = self._unexplored = 0.0
        self._hidden = HiddenQueues()
        self._sees_arrivals = self._may_hide_queue = False
        self._free_in_green = 0.0
        self.crossed = 0.0
        """The unseen vehicles that have crossed the line in the last period."""
        self.quiet_for = math.inf
        """Seconds since anybody crossed it."""
        self.is_anybody_near = False
        """Somebody would soon cross it on green, or may do so unnoticed."""

    def belief_in(self, each: Unseen) -> float:
        """The chance that it is there. It is less in a queue that the loop does not show."""
        is_doubted = self.queue.is_overdue and each.is_queueing
        return each.probability * (self._hidden.chance if is_doubted else 1.0)

    def way_of(self, each: Unseen) -> Connection:
        """The likeliest turn. For one who stands through its green, the next likeliest."""
        is_first = each.is_counted or (self.queue.is_overdue and each is self.queue.vehicles[0])
        tries = int(self._unmoved // _WRONG_TURN_AFTER) if is_first else 0
        return self.turns.ranked[tries % len(self.turns.ranked)]

    def update(
        self, state: SignalState, tracks: Sequence[Track], told: Mapping[str, float]
    ) -> None:
        """One period on. `tracks` are the connected vehicles that are bound for this lane's line.

        `told` has the speeds that the commanded ones were to have by now.
        """
        queue, known = self.queue, self._follow_connected(tracks)
        way = self.way_of(queue.vehicles[0]) if queue.vehicles else self.turns.ranked[0]
        is_green = state.lights[way.link] in GREENS
        before = queue.vehicles.copy()
        queue.move(is_green, known)
        queue.make_way(known, is_green)
        is_empty = self._read_stop_loop(state, is_green)
        queue.let_go()
        gone = [each for each in before if each not in queue.vehicles]
        self.crossed = sum(e.probability for e in gone if e.is_counted or e.distance <= 0.0)
        self._sees_arrivals = sees_arrivals = self._read_advance_loops(is_green)
        self._unexplored = 0.0 if is_green else self._unexplored + CONTROL_PERIOD
        if not is_green:
            self._read_probes(tracks, told)
        elif self._at_most:
            self._penetration.note_at_most(*self._at_most)
            self._at_most = None
        is_growing = not (sees_arrivals or is_empty) and (queue.vehicles or not is_green)
        if is_growing or self._is_held_before_loop(known):
            queue.grow(self._unseen_rate() * CONTROL_PERIOD, known)
        if is_green and not sees_arrivals and self._usable(self.approach.stop_loop):
            queue.expect_follower()
        self._note_flow(known)

    def _is_held_before_loop(self, known: Sequence[Known]) -> bool:
        """A gliding CAV keeps those behind it from the loop that would count them."""
        loops = self.approach.advance_loops
        return len(loops) == 1 and any(k.is_late and k.distance > loops[0].distance for k in known)

    def _note_flow(self, known: Sequence[Known]) -> None:
        unnoticed = 0.0 if self._sees_arrivals else self._unseen_rate() * CONTROL_PERIOD
        if self.crossed:
            self.quiet_for = 0.0
        if not self._usable(self.approach.stop_loop):
            self.crossed += unnoticed
        everybody: list[Unseen | Known] = [*self.queue.vehicles, *known]
        self.is_anybody_near = unnoticed > 0.0 or any(
            each.distance <= _GAP * max(each.speed, _MOVING_OFF) for each in everybody
        )

    def _follow_connected(self, tracks: Sequence[Track]) -> list[Known]:
        before, self._was_at, known = self._was_at, {}, []
        unhindered, self._unhindered = self._unhindered, {}
        back = STOP_MARGIN + SPACING * sum(each.probability for each in self.queue.vehicles)
        limit = self.queue.speed_limit
        for track in tracks:
            vehicle, line = track.vehicle, track.path.stop_lines[0]
            distance = track.distance(line)
            self._was_at[vehicle.id] = distance, line.link
            was_at, _ = before.get(vehicle.id, (distance + vehicle.speed * CONTROL_PERIOD, 0))
            at_full_speed = unhindered.get(vehicle.id, math.inf) - limit * CONTROL_PERIOD
            self._unhindered[vehicle.id] = at_full_speed = min(at_full_speed, distance)
            if vehicle.lane == track.path.lanes[0][0]:
                spacing = vehicle.length + vehicle.min_gap
                known.append(Known(distance, vehicle.speed, spacing, was_at, at_full_speed <= back))
        gone = [link for name, (_, link) in before.items() if name not in self._was_at]
        self._connected.add(len(gone))
        self.quiet_for = 0.0 if gone else self.quiet_for + CONTROL_PERIOD
        for link in gone:
            self.turns.note([link])
        self._has_place &= self._was_at.keys()
        return sorted(known)

    def _usable(self, placed: Placed | None) -> LoopHealth | None:
        health = self._loops.health[placed.loop.id] if placed else None
        return health if health and health.is_usable else None

    def _read_stop_loop(self, state: SignalState, is_green: bool) -> bool:
        """Whether it shows that nobody waits."""
        placed = self.approach.stop_loop
        if not (placed and (health := self._usable(placed))):
            return False
        pulses, is_known = (
            self._loops.pulses[placed.loop.id],
            placed.loop.id in self._loops.under_connected,
        )
        is_covered = health.occupancy >= COVERED and not is_known
        waited = any(each.is_counted and each.waiting for each in self.queue.vehicles)
        lights = [state.lights[way.link] for way in self.approach.ways]
        is_closed = not any(light in GREENS + YELLOW for light in lights)
        self._learn_of_hidden_queues(bool(health.occupancy), is_green)
        self.queue.sense_at_line(
            placed.distance,
            pulses,
            is_covered=is_covered,
            is_free=not health.occupancy,
            is_closed=is_closed,
            is_flowing=is_green and self._unmoved < _ROLLS_OVER,
        )
        self._counted.add(pulses)
        stands = (is_covered and not pulses) or self.queue.is_overdue
        self._unmoved = self._unmoved + is_green if stands else 0.0
        if self.queue.is_overdue and self._has_had_its_chance(lights):
            self.queue.give_up()
            self._unmoved = 0.0
        if not (is_covered or is_closed) and (waited or pulses):
            # Whoever drives on had green, so it took one of those turns.
            self.turns.note([w.link for w in self.approach.ways if state.lights[w.link] in GREENS])
        for advance in self.approach.advance_loops if len(self.approach.advance_loops) == 1 else ():
            self._loops.health[advance.loop.id].expect(health.pulses)
        return not health.occupancy and (is_green or self._hidden.chance < _OFTEN)

    def _has_had_its_chance(self, lights: Sequence[str]) -> bool:
        """Only a green shows whether anybody stands short of the loop, and only for its turns."""
        if all(light in GREENS for light in lights):
            return self._free_in_green >= _WRONG_TURN_AFTER
        return self._unmoved >= _WRONG_TURN_AFTER * len(lights)

    def _learn_of_hidden_queues(self, is_occupied: bool, is_green: bool) -> None:
        """From whether a free loop senses somebody as soon as the green begins."""
        self._free_in_green = (self._free_in_green + CONTROL_PERIOD) * (
            is_green and not is_occupied
        )
        if not is_green:
            is_suspect = self.queue.is_overdue or not self._sees_arrivals
            self._may_hide_queue = is_suspect and not is_occupied
        elif self._may_hide_queue and (is_occupied or self._free_in_green >= _WRONG_TURN_AFTER):
            self._hidden.note(is_occupied)
            self._may_hide_queue = False

    def _read_advance_loops(self, is_green: bool) -> bool:
        """Whether they show every vehicle that comes."""
        sees_all = bool(self.approach.advance_loops)
        for placed in self.approach.advance_loops:
            if not (health := self._usable(placed)):
                sees_all = False
                continue
            share = self._share(placed)
            health.expect(-share * health.pulses)
            self._note_arrivals(placed, health, share)
            if stop_loop := self.approach.stop_loop:
                self._loops.health[stop_loop.loop.id].expect(share * health.pulses)
            behind = placed.distance + 0.5 * SPACING
            if len(self.approach.advance_loops) == 1:
                self.queue.hold_behind(behind, health.covered_for > 0.0, not health.occupancy)
                sees_all = not self.queue.has_expected
            if health.covered_for >= _QUEUE_AFTER:
                sees_all = False
                if not is_green and share == 1.0 and self._is_queueing():
                    self.queue.fill(STOP_MARGIN, behind)
        return sees_all

    def _is_queueing(self) -> bool:
        health = self._usable(self.approach.stop_loop)
        return not self._was_at and (health is None or health.occupancy >= COVERED)

    def _note_arrivals(self, placed: Placed, health: LoopHealth, share: float) -> None:
        """The time for which a car covers the loop gives its speed."""
        name, covering = placed.loop.id, _CAR_LENGTH + placed.loop.length
        newest, seconds = self._on_loop.pop(name, (None, 0.0))
        seconds = health.occupancy * CONTROL_PERIOD + (0.0 if health.pulses else seconds)
        speed = min(covering / max(seconds, 0.1), self.queue.speed_limit)
        if newest and health.occupancy and not health.pulses and seconds < _QUEUE_AFTER:
            # It is still on the loop, so it came later and more slowly than was thought.
            newest.distance = max(newest.distance, placed.distance - speed * CONTROL_PERIOD)
            newest.speed = min(newest.speed, speed)
            self._on_loop[name] = newest, seconds
        enter = self.queue.admit if len(self.approach.advance_loops) == 1 else self.queue.enter
        for _ in range(self._loops.pulses[name]):
            distance = max(placed.distance - 0.6 * speed * CONTROL_PERIOD, SPACING)
            self._on_loop[name] = enter(distance, speed, share), seconds

    def _share(self, placed: Placed) -> float:
        """Of an advance loop's traffic, the part that comes to this lane."""
        lanes_fed, at_line = (
            self._loops.lanes_fed[placed.loop.id],
            self._usable(self.approach.stop_loop),
        )
        if at_line is None or (lanes_fed == 1 and placed.loop.lane == self.approach.lane.id):
            return 1.0 / lanes_fed
        counted = sum(
            self._loops.health[each.loop.id].count for each in self.approach.advance_loops
        )
        return min(max((at_line.count + 4.0 / lanes_fed) / (counted + 4.0), 0.05), 1.0)

    def _read_probes(self, tracks: Sequence[Track], told: Mapping[str, float]) -> None:
        """A connected vehicle that must halt short of the line, or of the next, has cars before it.

        One that drives on shows how many there are at most.
        """
        front, line, self._at_most = STOP_MARGIN, self.approach.line, None
        in_lane = (track.vehicle for track in tracks if track.vehicle.lane == self.approach.lane.id)
        for vehicle in sorted(in_lane, key=lambda vehicle: -vehicle.position):
            distance = line - vehicle.position
            if vehicle.id not in self._has_place and not vehicle.stop:
                found = probe(vehicle, line, front, told.get(vehicle.id))
                self.queue.thin(front, distance, found.cars)
                count = found.cars, self._connected.per_second * self._unexplored
                if not found.is_exact:
                    self._at_most = self._at_most or count
                else:
                    self._has_place.add(vehicle.id)
                    self.queue.fill(front, found.place, distance)
                    self._penetration.note(*count)
                    self._unexplored, self._at_most = 0.0, None
            if vehicle.speed > 1.0:
                return
            front = distance + vehicle.length + vehicle.min_gap

    def _unseen_rate(self) -> float:
        if self._usable(self.approach.stop_loop):
            return self._counted.per_second
        if self._penetration.share:
            return self._connected.per_second * self._penetration.unseen_per_connected
        return self._counted.per_second
