"""With `priority`, a vehicle counts for its people, and an emergency vehicle for very many.

Those ahead of an emergency vehicle in its lane must go first, so they count for as many. This holds
at every signal that knows it is coming. Two that conflict are weighed like any others.
"""

from traffic_milp.control.scheduling.draft import Draft

_EMERGENCY = 200.0
"""The people that an emergency vehicle counts for."""
_OF_ITS_QUEUE = 0.1
"""The part of that which each vehicle in its way counts for, so that a long queue is flushed."""


def apply(draft: Draft) -> None:
    if not draft.settings.priority:
        return
    urgent_lanes = set()
    for each in reversed(draft.arrivals):
        vehicle = each.track.vehicle
        people = draft.settings.people_in(vehicle.vehicle_class, vehicle.occupants)
        if vehicle.vehicle_class == "emergency":
            urgent_lanes.add(each.line.lane)
            people = max(people, _EMERGENCY)
        elif each.line.lane in urgent_lanes and each.is_next:
            people += _OF_ITS_QUEUE * _EMERGENCY
        each.people *= people
