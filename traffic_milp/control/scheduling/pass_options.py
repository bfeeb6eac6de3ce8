"""The problem's passes: which calls may take one, and the seconds that each would hold."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from traffic_milp.control.scheduling.calls import CallBuilder
from traffic_milp.control.scheduling.draft import Draft
from traffic_milp.milp.schedule.problem import NO_PASSES, NOBODY, Calls, Passes, Timing
from traffic_milp.settings import Settings
from traffic_milp.world.snapshot import CONTROL_PERIOD

SLACK = 0.15
"""Seconds by which a window outlasts the crossing that is expected."""
_TO_A_WHOLE_SECOND = 0.5
"""What a green waits on average beyond its intergreen."""


def latency(settings: Settings) -> float:
    """From a request until the CAV has its grant: a step of the plant, and the radio."""
    return CONTROL_PERIOD + settings.v2i_delay


def pass_options(
    drafts: Sequence[Draft], timings: Sequence[Timing], builder: CallBuilder, calls: Calls
) -> Passes:
    """Windows are rounded to the nearest second here. Their requests get exact times."""
    arrivals, terms = builder.arrivals, builder.queues.terms
    rows = [row for row, each in enumerate(arrivals) if terms[each].may_pass]
    if not rows:
        return NO_PASSES
    horizon, of_signal = drafts[0].horizon, {draft.state.id: draft for draft in drafts}
    callers = [arrivals[row] for row in rows]
    links = list(dict.fromkeys((each.line.signal, each.line.link) for each in callers))
    foe_groups = np.zeros((len(links), sum(len(t.is_green) for t in timings)), dtype=np.bool_)
    foes = np.zeros((len(links), len(links)), dtype=np.bool_)
    free_at, clearance = np.zeros((2, len(links)))
    for movement, (signal, link) in enumerate(links):
        draft = of_signal[signal]
        own = draft.groups.signal.links[link].foes
        foe_groups[movement, [builder.queues.group_of[signal][foe] for foe in own]] = True
        foes[movement] = [name == signal and other in own for name, other in links]
        free_at[movement] = draft.free_at[link]
        # One window must do for all the foes that are coming, so it has their mean intergreen.
        timing = draft.roads.passes.timing(signal, link)
        waits = [
            timing.intergreens[each.line.link]
            if terms[each].may_pass
            else timing.before_green[each.line.link] + _TO_A_WHOLE_SECOND
            for each in draft.arrivals
            if each.line.link in own and not each.committed
        ]
        clearance[movement] = timing.clearance + (fmean(waits) if waits else timing.hold)

    own_movement = [links.index((each.line.signal, each.line.link)) for each in callers]
    time, speed = (table[rows, :horizon] for table in builder.departures)
    full, accel, across = np.array(
        [
            (a.full_speed, a.track.driver.accel, a.line.span + a.track.vehicle.length)
            for a in callers
        ]
    ).T[:, :, None]
    entry = np.maximum.accumulate(time - (full - speed) ** 2 / (2.0 * accel * full), axis=1)
    clear = time + across / full + clearance[own_movement, None] + SLACK
    seconds = np.arange(horizon)
    is_possible = (entry + 0.5 >= free_at[own_movement, None]) & (
        seconds >= np.maximum(calls.earliest[rows, None], int(latency(drafts[0].settings)))
    )

    movement_of = np.full(len(calls.group), NOBODY)
    first = np.full(len(calls.group), horizon)
    enters, leaves = np.zeros((2, len(calls.group), horizon), dtype=np.int64)
    movement_of[rows], first[rows] = own_movement, horizon - is_possible.sum(axis=1)
    # One at the very end still holds the last second, or all would be planned for then.
    enters[rows] = np.clip(entry.round(), seconds, horizon - 1)
    leaves[rows] = np.clip(clear.round(), enters[rows] + 1, horizon)
    clearing = np.concatenate([timing.intergreens.diagonal() for timing in timings])
    return Passes(movement_of, first, enters, leaves, foe_groups, foes | foes.T, clearing)
