"""Permissive turns that cannot wait safely inside their junction.

A turner waits for a gap at the end of its first internal lane. In some large, hand-drawn junctions
that point lies in or beyond the oncoming lanes, so the turner is hit, or has to brake hard.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from traffic_milp.sim.inputs.roads import Roads, Wiring
from traffic_milp.world.network import GREENS, PERMISSIVE, PROTECTED, Connection

IN_THE_WAY = 1.0
"""Metres between two centre lines. netconvert ends the lane half a lane's width away."""
_SPACING = 0.5


class WaitingPoints:
    def __init__(self, roads: Roads) -> None:
        self._lanes = roads.lanes
        self._ways: dict[tuple[str, int], list[Connection]] = defaultdict(list)
        for way in roads.connections:
            self._ways[way.signal, way.link].append(way)

    def unsafe_turns(
        self, signal: str, links: Sequence[Wiring], phases: Iterable[str]
    ) -> list[int]:
        """The links that are permissive in such a place, and that some phase protects."""
        columns = list(zip(*phases, strict=True))

        def filters_through(link: int, foe: int) -> bool:
            together = zip(columns[link], columns[foe], strict=True)
            return any(own == PERMISSIVE and other in GREENS for own, other in together)

        return [
            link
            for link, lights in enumerate(columns)
            if PROTECTED in lights
            and any(
                self._waits_in_the_way(turn, oncoming)
                for foe in links[link].yields_to
                if filters_through(link, foe)
                for turn in self._ways[signal, link]
                for oncoming in self._ways[signal, foe]
            )
        ]

    def _waits_in_the_way(self, turn: Connection, oncoming: Connection) -> bool:
        same_road = self._lanes[turn.from_lane].edge == self._lanes[oncoming.from_lane].edge
        if len(turn.via) < 2 or not oncoming.via or same_road:
            return False
        apart = self._points(turn.via[:1])[:, None] - self._points(oncoming.via)
        return bool(np.abs(apart).min() < IN_THE_WAY)

    def _points(self, lanes: Iterable[str]) -> NDArray[np.complex128]:
        """Evenly spaced along these lanes, as x + iy."""
        corners = np.array([complex(x, y) for lane in lanes for x, y in self._lanes[lane].shape])
        along = np.concatenate(([0.0], np.cumsum(np.abs(np.diff(corners)))))
        stations = np.linspace(0.0, along[-1], int(along[-1] / _SPACING) + 2)
        return np.asarray(np.interp(stations, along, corners))
