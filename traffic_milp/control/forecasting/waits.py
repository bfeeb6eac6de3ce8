"""What each known vehicle will meet at its next stop line, if the forecast holds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.demand import Demand, Place
from traffic_milp.control.forecasting.greens import Green
from traffic_milp.control.forecasting.track_record import TrackRecord
from traffic_milp.world.arrays import Floats

START_WAVE = 1.0
"""Seconds between one vehicle of a queue moving off and the next."""
_BENEFIT_OF_DOUBT = 0.5
"""The share of its usual error by which a green is taken to last longer than forecast."""


class Wait(NamedTuple):
    """Times are seconds from now."""

    moves_off: float
    """When the back of the queue that it joins starts to move."""
    error: float
    """Of that, as a mean."""
    ahead: float
    """The vehicles in that queue."""
    metres: float
    """Its length."""
    goes: float
    """When the vehicle is too close to stop."""
    delay: float


def find_waits(
    demand: Demand,
    queues: Floats,
    greens: Sequence[Sequence[Green]],
    scheduled: Mapping[Track, float],
    record: TrackRecord,
) -> dict[Track, Wait]:
    """`greens` are each stream's. `scheduled` has a second of the green that some are sure of."""
    gone = demand.arrivals.cumsum(axis=0) - queues

    def wait(place: Place) -> Wait:
        """By the first green that it may make, or whose standing queue it meets.

        One that slowed down for a green that it might have made would make sure of missing it.
        """
        stream, last = place.stream, len(gone)
        for start, end, _ in (*greens[stream], Green(last, last, 0)):
            ahead = max(place.ahead - (gone.item(start - 1, stream) if start else 0.0), 0.0)
            goes = max(place.ready, start + ahead / demand.rate.item(stream))
            moves_off, (error, end_error) = start + ahead * START_WAVE, record.errors(start, end)
            may_make = min(goes - _BENEFIT_OF_DOUBT * end_error, scheduled.get(place.track, end))
            if may_make < end or (start and place.ready < moves_off):
                break
        metres = ahead * demand.spacing.item(stream)
        return Wait(moves_off, error, ahead, metres, goes, goes - place.ready)

    next_up = (each for each in demand.places if each.line is each.track.path.stop_lines[0])
    return {place.track: wait(place) for place in next_up}
