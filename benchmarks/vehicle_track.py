"""A vehicle's real track, judged against the lanes and against SUMO's record of the lights."""

import cmath
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sumolib.geomhelper import distancePointToPolygon
from v2x_decoding import Lights

from traffic_milp.world.network import Connection, Lane, Network

Track = Sequence[tuple[float, complex]]
"""The plant's time, and the front bumper on the map."""


def judge_track(
    track: Track, route: Sequence[str], network: Network, lights: Lights
) -> dict[str, Any]:
    lanes, legs = network.lanes, set(pairwise(route))
    turns = [
        c for c in network.connections if (lanes[c.from_lane].edge, lanes[c.to_lane].edge) in legs
    ]
    own = [lane for lane in lanes.values() if lane.edge in route]
    own += [lanes[lane] for turn in turns for lane in turn.via]
    entries = [
        lights.until(turn.signal, turn.link, time)
        for time, turn in _entries(track, route, turns, network)
        if turn.signal
    ]
    nearest = [_nearest(own, place) for _, place in track[::3]]
    is_out = [offset > lane.width / 2 + 0.05 for offset, lane in nearest]
    in_junctions = [offset for offset, lane in nearest if lane.internal]
    return {
        "metres driven": round(np.abs(np.diff([place for _, place in track])).sum()),
        "stop lines crossed": len(entries),
        "on red": entries.count("r") + entries.count("u"),
        "lanes left": sum(after and not before for before, after in pairwise([False, *is_out])),
        "widest offset in a junction, m": round(max(in_junctions, default=0.0), 2),
    }


def _nearest(lanes: Sequence[Lane], place: complex) -> tuple[float, Lane]:
    offsets = ((distancePointToPolygon((place.real, place.imag), x.shape), x) for x in lanes)
    return min(offsets, key=lambda pair: pair[0])


def _entries(
    track: Track, route: Sequence[str], turns: Sequence[Connection], network: Network
) -> Iterator[tuple[float, Connection]]:
    """When the track crosses the end of each edge of the route, and by which turn."""
    lanes, samples = network.lanes, iter(track)
    for leg in pairwise(route):
        ways = [c for c in turns if (lanes[c.from_lane].edge, lanes[c.to_lane].edge) == leg]
        for time, place in samples:
            past = [(_from_the_line(lanes[way.from_lane], place), way) for way in ways]
            offset, way = min(past, key=lambda pair: abs(pair[0]))
            if offset.real > 0 and abs(offset) < 8:
                yield time, way
                break


def _from_the_line(lane: Lane, place: complex) -> complex:
    """Metres past the lane's end, and to the left of it."""
    before, end = (complex(*point) for point in lane.shape[-2:])
    return (place - end) / cmath.rect(1.0, cmath.phase(end - before))
