"""One second of lights, as the plan search models them."""

from traffic_milp.control.compiled import inner
from traffic_milp.control.scheduling.records import NEVER, STOPPED, Records, Rules

_START_WITHIN, _IDLE_AFTER = 10.0, 12.0
"""A trimmed green begins, and ends, when the next to need it is this many seconds off."""
_NOTICE = 9.0
"""A phase is tried only if somebody whom it helps commits within this many seconds."""


@inner
def note_needs(arrivals: Records, queues: Records, groups: Records, now: int) -> None:
    for g in range(len(groups)):
        groups[g]["needed_in"] = NEVER
    for q in range(len(queues)):
        for place in range(queues[q]["head"], queues[q]["end"]):
            group = groups[arrivals[place]["group"]]
            group["needed_in"] = min(group["needed_in"], arrivals[place]["commit"] - now)


@inner
def is_wanted(rules: Rules, groups: Records, phase: int, running: int) -> bool:
    """Whether `phase` helps somebody soon whom the running phase does not."""
    for g in range(len(groups)):
        if rules.levels[phase, g] > rules.levels[running, g] and groups[g]["needed_in"] < _NOTICE:
            return True
    return False


@inner
def earliest_switch(rules: Rules, groups: Records, phase: int) -> float:
    """When a change to `phase` can begin, so that each green that it ends has its minimum."""
    longest = 0
    for g in range(len(groups)):
        if rules.levels[phase, g] < groups[g]["level"]:
            longest = max(longest, rules.lead[phase, g])
    earliest = -NEVER
    for g in range(len(groups)):
        if rules.levels[phase, g] < groups[g]["level"]:
            lingers = max(longest - max(rules.lead[phase, g], rules.clearance[g]), 0)
            earliest = max(earliest, groups[g]["green_from"] + rules.min_green[g] - lingers)
    return earliest


@inner
def set_lights(rules: Rules, groups: Records, phase: int, now: int) -> None:
    """Move toward `phase`. Once the old greens are over, a new one waits only for its own foes."""
    last_end = _end_greens(rules, groups, phase, now)
    for g in range(len(groups)):
        group = groups[g]
        if group["level"] == STOPPED:
            is_early = rules.trimmed[g] and group["needed_in"] > _START_WITHIN
            if is_early or rules.levels[phase, g] == STOPPED:
                continue
            group["green_from"] = max(last_end, group["clear_from"], group["held_until"])
        elif last_end > now:
            continue
        group["level"] = rules.levels[phase, g]


@inner
def _end_greens(rules: Rules, groups: Records, phase: int, now: int) -> float:
    """End each green that `phase` lacks as late as costs it nothing; give the last such time.

    So traffic still flows while a crossing clears. A green that nobody needs ends at once.
    """
    begins, last_end = _phase_begins(rules, groups, phase, now), float(now)
    for g in range(len(groups)):
        group = groups[g]
        if group["level"] == STOPPED:
            continue
        may_end = max(now, group["green_from"] + rules.min_green[g])
        if rules.trimmed[g] and group["needed_in"] > _IDLE_AFTER and may_end == now:
            _schedule_end(rules, groups, g, now)
        elif rules.levels[phase, g] < group["level"] and group["ends"] == NEVER:
            lead = max(rules.lead[phase, g], rules.clearance[g])
            _schedule_end(rules, groups, g, max(may_end, begins - lead))
        if group["ends"] <= now:
            group["level"], group["ends"] = STOPPED, NEVER
        elif group["ends"] < NEVER:
            last_end = max(last_end, group["ends"])
    return last_end


@inner
def _phase_begins(rules: Rules, groups: Records, phase: int, now: int) -> float:
    """When the junction is clear for all the vehicles of `phase`."""
    begins = float(now)
    for g in range(len(groups)):
        group, wanted = groups[g], rules.levels[phase, g]
        if wanted < group["level"] and group["ends"] == NEVER:
            begins = max(begins, now + rules.lead[phase, g])
        elif group["level"] == STOPPED and wanted != STOPPED and rules.is_for_vehicles[g]:
            begins = max(begins, group["held_until"])
    return begins


@inner
def _schedule_end(rules: Rules, groups: Records, g: int, when: float) -> None:
    groups[g]["ends"], groups[g]["clear_from"] = when, when + rules.clearance[g]
    for other in range(len(groups)):
        if rules.intergreens[g, other]:
            foe, clear = groups[other], when + rules.intergreens[g, other]
            foe["held_until"] = max(foe["held_until"], clear)
            # A permissive green that is planned, but not yet shown, must wait as well.
            if foe["level"] != STOPPED and foe["green_from"] >= max(when, 1.0):
                foe["green_from"] = max(foe["green_from"], clear)
