"""From the schedule's passes, in whole seconds, to exact crossings and due requests."""

from collections.abc import Mapping

from traffic_milp.control.estimation.arrivals import Arrival
from traffic_milp.control.scheduling.pass_options import latency
from traffic_milp.control.scheduling.pass_order import best_windows, in_order
from traffic_milp.control.scheduling.pass_windows import SPARE, PassWindows
from traffic_milp.control.scheduling.schedule import Crossing
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD


class PassRequests:
    """Those of one signal, in the best order found."""

    def __init__(self, layer: PassWindows) -> None:
        self._layer, self._draft = layer, layer.draft
        self._queues, self._planned = layer.queues, layer.crossings
        leaders = {each: (layer.queues.ahead[each], each.upstream) for each in layer.entries}
        self._windows = best_windows(in_order(layer.entries, leaders), leaders, layer.lay)

    def crossings(self) -> dict[Arrival, Crossing]:
        return {
            each: self._planned[each]._replace(time=window.time, speed=window.speed)
            for each, window in self._windows.items()
            if self._planned[each].by_pass
        }

    def due(self) -> tuple[Pass, ...]:
        """A pass that is due takes those before it along, or they would lose their turn."""
        ready: dict[Arrival, bool] = {}
        for each in self._windows:
            ready[each] = self._is_ready(each, ready)
        together, later = self._layer.together, list[Arrival]()
        following = {each for lines in together.values() for each in lines[1:]}
        for first in reversed(self._windows):
            lines = together[first]
            if first in following or first.awaits_upstream or not all(map(ready.get, lines)):
                continue
            if self._is_due(first) or any(self._comes_before(each, later) for each in lines):
                later += reversed(lines)
        return tuple(map(self._request, reversed(later)))

    def _comes_before(self, each: Arrival, others: list[Arrival]) -> bool:
        foes = self._foes(each)
        return any(a.line.link in foes or self._queues.ahead[a] is each for a in others)

    def _foes(self, each: Arrival) -> frozenset[int]:
        return self._draft.groups.signal.links[each.line.link].foes

    def _is_due(self, each: Arrival) -> bool:
        """The grant must come before the CAV would have to brake, and this may be the last try.

        Of close lines the last is asked for first, a second before the one that leads to it.
        """
        settings, driver = self._draft.settings, each.track.driver
        retries = CONTROL_PERIOD * settings.v2i_loss
        notice = latency(settings) + retries + CONTROL_PERIOD + each.crosses - each.commit
        if earlier := each.leads_on_from:
            metres = each.line.at - earlier[0].at
            speed = max(0.5 * (driver.speed + self._windows[each].speed), 1.0)
            notice += CONTROL_PERIOD * len(earlier) + metres / speed
        return self._windows[each].time <= notice

    def _is_ready(self, each: Arrival, ready: Mapping[Arrival, bool]) -> bool:
        """It is in its lane, its foes' greens have ended, and nothing ahead of it waits."""
        track, ahead, opens = each.track, self._queues.ahead[each], self._windows[each].opens
        if not (each.is_next or each.leads_on_from) or track.vehicle.lane != track.path.lanes[0][0]:
            return False
        if each.leads_on_to and not each.onward_grant and len(self._layer.together[each]) == 1:
            return False
        if (grant := each.onward_grant) and each.leads_on_to:
            travel = (each.leads_on_to.at - each.line.at) / each.full_speed
            if self._draft.now + self._windows[each].time + travel > grant.closes - SPARE:
                return False
        if not all(self._layer.has_ended(foe, opens) for foe in self._foes(each)):
            return False
        if ahead and ahead in ready:
            return ready[ahead]
        return not ahead or ahead.committed or self._planned[ahead].opens <= 0.0

    def _request(self, each: Arrival) -> Pass:
        draft, foes = self._draft, self._foes(each)
        opens, closes = self._windows[each][:2]
        if not any(a.line.link in foes and a.crosses < closes + 4 * SPARE for a in draft.arrivals):
            closes += SPARE
        times = float(draft.now + opens), float(draft.now + closes)
        return Pass(each.track.vehicle.id, each.line.signal, each.line.link, *times)
