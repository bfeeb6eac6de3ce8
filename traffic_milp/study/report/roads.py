"""A trace's network: its signals' movements by name, and the way that a vehicle took."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from traffic_milp.sim.results.trace import Record

Turn = tuple[str, str]
"""From one ordinary edge to the next."""

_COMPASS = ("E", "NE", "N", "NW", "W", "SW", "S", "SE")
_DIRECTIONS = {"s": "straight", "l": "left", "r": "right", "L": "half left", "R": "half right"}
_MOST_SKIPPED_EDGES = 8


class TracedRoads:
    def __init__(self, header: Record) -> None:
        self.header = header
        self.lanes: list[Record] = header["lanes"]
        self.signalled: dict[Turn, Record] = {}
        """A connection for each turn that has a light."""
        self._onward: dict[str, list[str]] = defaultdict(list)
        self._inside: dict[int, Turn] = {}
        for connection in header["connections"]:
            turn = self._turn(connection)
            self._onward[turn[0]].append(turn[1])
            self._inside.update(dict.fromkeys(connection["via"], turn))
            if connection["signal"]:
                self.signalled.setdefault(turn, connection)
        self.signal_ids = sorted({each["signal"] for each in self.signalled.values()})

    def follow(self, lanes: Iterable[int]) -> tuple[list[str], list[int]]:
        """The edges driven, and for each sample how many junctions lie wholly behind it."""
        edges: list[str] = []
        behind = []
        for lane in lanes:
            turn = self._inside.get(lane)
            if turn and tuple(edges[-2:]) != turn:
                self._extend(edges, turn[0])
                edges.append(turn[1])
            elif not self.lanes[lane]["internal"]:
                self._extend(edges, self.lanes[lane]["edge"])
            behind.append(max(len(edges) - 1 - bool(turn), 0))
        return edges, behind

    def is_inside(self, lane: int) -> bool:
        return lane in self._inside

    def continued(self, edges: Sequence[str], ahead: Iterable[str]) -> list[str]:
        """`edges`, and after them as many of those `ahead` as join up."""
        route = list(edges)
        for edge in ahead if route else ():
            if edge in self._onward[route[-1]]:
                route.append(edge)
            elif edge != route[-1]:
                break
        return route

    def place(self, name: str) -> tuple[str, list[float]] | None:
        """A lane or an edge in words, by its signal if it has one, and a point on it."""
        lanes = enumerate(self.lanes)
        number = next((n for n, lane in lanes if name in (lane["id"], lane["edge"])), None)
        if number is None:
            return None
        point = self.lanes[number]["shape"][-1]
        for way in self.header["connections"]:
            if way["signal"] and number in way["via"]:
                return f"in signal {way['signal']}, {self._name(way)}", point
            if way["signal"] and number == way["from"]:
                return f"before signal {way['signal']}, from {self._side(way)}", point
        return f"on {name}", point

    def content(self) -> Record:
        """What the page needs of the network."""
        connections = defaultdict(list)
        for connection in self.header["connections"]:
            connections[connection["signal"]].append(connection)
        return {
            "lanes": self.lanes,
            "connections": self.header["connections"],
            "signals": [self._signal(name, connections[name]) for name in self.signal_ids],
        }

    def _signal(self, name: str, connections: Sequence[Record]) -> Record:
        names = {self._turn(connection): self._name(connection) for connection in connections}
        uses = Counter(names.values())
        names = {t: text if uses[text] == 1 else f"{text} ({t[0]})" for t, text in names.items()}
        links = {index: ["pedestrians"] for index in self.header["crossings"].get(name, ())}
        for connection in connections:
            links.setdefault(connection["link"], []).append(names[self._turn(connection)])
        stop_lines = [self.lanes[connection["from"]]["shape"][-1] for connection in connections]
        return {
            "id": name,
            "position": [fmean(axis) for axis in zip(*stop_lines, strict=True)],
            "links": [[index, " + ".join(dict.fromkeys(links[index]))] for index in sorted(links)],
            "movements": [{"turn": turn, "name": text} for turn, text in names.items()],
        }

    def _name(self, connection: Record) -> str:
        direction = _DIRECTIONS.get(connection["direction"], "U-turn")
        return f"from {self._side(connection)}, {direction}"

    def _side(self, connection: Record) -> str:
        shape = self.lanes[connection["from"]]["shape"]
        x, y = shape[-1]
        back_x, back_y = next((p for p in reversed(shape) if math.dist(p, (x, y)) > 10), shape[0])
        return _COMPASS[round(math.atan2(back_y - y, back_x - x) / (math.pi / 4)) % 8]

    def _turn(self, connection: Record) -> Turn:
        return self.lanes[connection["from"]]["edge"], self.lanes[connection["to"]]["edge"]

    def _extend(self, edges: list[str], edge: str) -> None:
        if edges[-1:] != [edge]:
            edges += self._way(edges[-1], edge) if edges else [edge]

    def _way(self, start: str, goal: str) -> list[str]:
        """The edges after `start`: a vehicle can pass short ones between two samples."""
        ways: dict[str, list[str]] = {start: []}
        for _ in range(_MOST_SKIPPED_EDGES):
            if goal in ways:
                break
            for edge, way in list(ways.items()):
                for onward in self._onward[edge]:
                    ways.setdefault(onward, [*way, onward])
        return ways.get(goal, [goal])
