"""The lights that a cabinet on its local plan will show, found by running a copy of it ahead."""

import math
from copy import deepcopy
from itertools import groupby

from traffic_milp.field.cabinet import Cabinet
from traffic_milp.field.cabinets import Cabinets
from traffic_milp.field.outlook import last_fixed_end
from traffic_milp.timing.detection import needs_calls
from traffic_milp.timing.fixed_plan import FixedPlan
from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.network import FixedProgram, Signal

SETTLING = 5.0
"""Seconds without a command before times are promised. After a lapse, commands resume."""

_CYCLES_AHEAD = 2
"""Enough for the light that shows and the whole of the next."""
_SHORTEST_STEP = 0.05
_LONGEST_REHEARSAL = 1800.0


class Rehearsals:
    """Each is kept for a cycle, or until the cabinet shows something else."""

    def __init__(self, cabinets: Cabinets) -> None:
        self._cabinets = cabinets
        self._kept: dict[str, FixedPlan] = {}

    def local_plans(self, now: float, step_length: float) -> dict[str, FixedProgram]:
        """Their stages, to be shown once from the offset on. Call it after the cabinets' `show`."""
        kept, self._kept = self._kept, {}
        for name, cabinet in self._cabinets.items():
            if cabinet.on_local_plan and not cabinet.passes.held:
                plan = kept.get(name)
                is_recent = plan and now - plan.offset < plan.cycle / (_CYCLES_AHEAD + 1)
                if not (plan and is_recent and plan.lights(now) == cabinet.lights):
                    plan = _rehearse(cabinet, now, max(step_length, _SHORTEST_STEP))
                self._kept[name] = plan
        return {name: FixedProgram(plan.stages, plan.offset) for name, plan in self._kept.items()}

    def promise(self, now: float) -> set[str]:
        """The signals that may claim fixed time now. Their cabinets are bound to what that says.

        Call it after `local_plans`, and before any message of this instant is sent.
        """
        fixed = set()
        for name, plan in self._kept.items():
            cabinet, program = self._cabinets[name], FixedProgram(plan.stages, plan.offset)
            if now - cabinet.commanded_at > SETTLING and not needs_calls(cabinet.signal):
                ends = (last_fixed_end(program, link, now) for link in range(len(cabinet.lights)))
                cabinet.promised_until = max(cabinet.promised_until, *ends)
                fixed.add(name)
        return fixed


def cycle_time(signal: Signal) -> float:
    """No less than a round of the local plan."""
    least_green = max(link.min_green for link in signal.links)
    change = max(math.ceil(link.yellow) + link.all_red for link in signal.links)
    phases = sum(max(green, least_green) + change for _, green in signal.local_plan)
    return max(phases, sum(seconds for _, seconds in signal.sheet.program) if signal.sheet else 0)


def _rehearse(cabinet: Cabinet, now: float, step_length: float) -> FixedPlan:
    shared = (cabinet.signal, signal_timing(cabinet.signal), cabinet.passes)
    copy = deepcopy(cabinet, {id(each): each for each in shared})
    copy.promised_until = math.inf  # so that it follows no command
    seconds = min((_CYCLES_AHEAD + 1) * cycle_time(cabinet.signal), _LONGEST_REHEARSAL)
    times = (round(now + k * step_length, 3) for k in range(1, math.ceil(seconds / step_length)))
    shown = groupby([cabinet.lights, *map(copy.show, times)])
    return FixedPlan(((lights, len(list(steps)) * step_length) for lights, steps in shown), now)
