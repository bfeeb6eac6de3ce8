"""One second of queues, as the plan search models them."""

import math

import numpy as np

from traffic_milp.control.compiled import inner
from traffic_milp.control.scheduling.records import (
    NEVER,
    NOBODY,
    PRIORITY,
    STOPPED,
    YIELDING,
    Records,
    Rules,
)

_ACCEPTED_GAP = 5.5
"""A permissive turn waits if a foe commits within this many seconds."""
_INTO_YELLOW = 2.0
"""A vehicle may still depart this many seconds after its green has ended."""


@inner
def serve(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, now: int, passages: Records
) -> float:
    """Let through all who get too close to stop in this second of green; give their delay."""
    delay = 0.0
    for q in range(len(queues)):
        queue = queues[q]
        while queue["head"] < queue["end"]:
            arrival = arrivals[queue["head"]]
            group = groups[arrival["group"]]
            if (
                group["level"] == STOPPED
                or group["green_from"] > now
                or arrival["commit"] >= now + 1
            ):
                break
            blocking = arrival["blocking_queue"]
            if (blocking != NOBODY and queues[blocking]["head"] <= arrival["blocking_place"]) or (
                group["level"] == YIELDING
                and (
                    arrival["filter_from"] > now
                    or _must_yield(rules, arrivals, queues, groups, arrival["link"], now)
                )
            ):
                queue["free_from"] = now + 1.0
                break
            opens = max(group["green_from"], queue["free_from"])
            departure, speed, crosses, commit = _departure(arrival, queue, opens)
            if commit + arrival["margin"] >= now + 1:
                break
            passage = passages[queue["head"]]
            passage["second"], passage["opens"] = now, group["green_from"]
            passage["crosses"], passage["speed"] = crosses, speed
            delay += _cost(arrival, departure)
            queue["head"] += 1
            queue["last"], queue["speed"] = departure, speed
    return delay


@inner
def delay_to_come(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, now: int, red_lasts: float
) -> float:
    """The delay of those not yet served, if every green stays and every red ends soon."""
    soonest = float(now)
    for g in range(len(groups)):
        if groups[g]["level"] != STOPPED and groups[g]["ends"] == NEVER:
            free = max(now, groups[g]["green_from"] + rules.min_green[g])
            soonest = max(soonest, free + rules.clearance[g])
    delay = 0.0
    for q in range(len(queues)):
        last = queues[q]["last"]
        for place in range(queues[q]["head"], queues[q]["end"]):
            arrival = arrivals[place]
            group = groups[arrival["group"]]
            opens = soonest + red_lasts if group["level"] == STOPPED else group["green_from"]
            last = max(arrival["due"], last + arrival["headway"])
            if last > group["ends"] + _INTO_YELLOW:
                opens = soonest + red_lasts
            opens = max(opens, queues[q]["free_from"])
            if opens > arrival["commit"] and last < opens + 4.0:
                last = max(last, _restart(arrival, opens)[0])
            delay += _cost(arrival, last)
    return delay


@inner
def _must_yield(
    rules: Rules, arrivals: Records, queues: Records, groups: Records, link: int, now: int
) -> bool:
    for q in range(len(queues)):
        head = queues[q]["head"]
        if queues[q]["last"] > now + 1 and rules.yields_to[link, arrivals[head - 1]["link"]]:
            return True
        if head < queues[q]["end"]:
            foe = arrivals[head]
            if (
                rules.yields_to[link, foe["link"]]
                and groups[foe["group"]]["level"] == PRIORITY
                and foe["commit"] < now + _ACCEPTED_GAP
            ):
                return True
    return False


@inner
def _departure(arrival: np.void, queue: np.void, opens: float) -> tuple[float, float, float, float]:
    """Departure, line speed, crossing and commit time of the head of a queue."""
    departure, speed = arrival["due"], arrival["line_speed"]
    accel, full = arrival["accel"], arrival["full_speed"]
    if opens > arrival["commit"]:
        restarted, restart_speed = _restart(arrival, opens)
        if restarted > departure:
            departure, speed = restarted, restart_speed
    if queue["last"] + arrival["headway"] > departure:
        departure = queue["last"] + arrival["headway"]
        speed = min(full, math.sqrt(queue["speed"] ** 2 + 2.0 * accel * arrival["spacing"]))
    crosses = departure - (full - speed) ** 2 / (2.0 * accel * full)
    commit = arrival["commit"]
    if departure > arrival["due"] and arrival["headway"] > 0.0:
        commit = max(
            commit,
            min(
                crosses - 0.4 * speed / arrival["decel"], commit + departure - arrival["due"] + 1.0
            ),
        )
    return departure, speed, crosses, commit


@inner
def _restart(arrival: np.void, opens: float) -> tuple[float, float]:
    """Departure and line speed of a vehicle that brakes for red until `opens`, then speeds up."""
    accel, decel, full = arrival["accel"], arrival["decel"], arrival["full_speed"]
    speed = max(
        arrival["commit_speed"] - decel * (opens - arrival["commit"]), arrival["glide_speed"]
    )
    if speed > full:
        return opens + (speed - full) / decel + full**2 / (2.0 * decel * speed), full
    lag = (speed**2 / (2.0 * decel) + (full - speed) ** 2 / (2.0 * accel)) / full
    return opens + lag, min(full, math.sqrt(speed**2 * (1.0 + accel / decel) + 2.0 * accel))


@inner
def _cost(arrival: np.void, departure: float) -> float:
    delay: float = departure - arrival["due"]
    standing: float = max(delay - arrival["rolling_delay"], 0.0)
    return float(arrival["weight"] * delay + arrival["standing_weight"] * standing)
