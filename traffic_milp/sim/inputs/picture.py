"""An SVG picture of what was understood: a row for each signal, a panel for each phase."""

from collections.abc import Iterator, Mapping, Sequence
from math import dist
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from traffic_milp.sim.inputs.scenario import Scenario
from traffic_milp.sim.xml_files import node
from traffic_milp.world.network import PERMISSIVE, PROTECTED, RED, STOP_THEN_GO, Point, Signal

MARK = b"<!-- traffic-milp inspect -->\n"
"""Starts every such picture, so that an earlier one can be told from a user's own file."""

_PANEL = 300
_HEADING = 50
_COLUMNS = 4
_MARGIN = 14.0
"""Metres of road shown round the junction."""
_STUB = 4.0
"""Metres of each approach lane that are drawn as part of its movements."""
_LEGEND = "Solid: protected. Dashed: yields. Dotted: stops, then goes. Numbers are links."
_STROKES = {
    PROTECTED: {"stroke": "#0072b2"},
    PERMISSIVE: {"stroke": "#d55e00", "stroke-dasharray": "1.4 0.7"},
    STOP_THEN_GO: {"stroke": "#d55e00", "stroke-dasharray": "0.4 0.6"},
}

Shape = Sequence[Point]


def draw_signals(scenario: Scenario, signals: Sequence[Signal]) -> bytes:
    via = {(way.from_lane, way.to_lane): way.via for way in scenario.network.connections}
    parts = [node("rect", {"width": "100%", "height": "100%", "fill": "white"})]
    parts.append(_text(_LEGEND, 8, 20, 14))
    top = _HEADING // 2
    for signal in signals:
        paths = list(_paths(scenario, signal, via))
        parts.append(_text(f"Signal {signal.id}", 8, top + 28, 17))
        for place, phase in enumerate(signal.phases):
            row, column = divmod(place, _COLUMNS)
            x, y = column * _PANEL + 8, top + _HEADING + row * _PANEL
            parts.append(_panel(scenario, signal, paths, phase, x, y))
            parts.append(_text(f"Phase {place}", x, y, 13))
        top += _HEADING + _PANEL * -(-len(signal.phases) // _COLUMNS)
    size = {"width": _COLUMNS * _PANEL, "height": top, "font-family": "sans-serif"}
    picture = node("svg", {"xmlns": "http://www.w3.org/2000/svg", **size}, parts)
    return MARK + ElementTree.tostring(picture)


def _paths(
    scenario: Scenario, signal: Signal, via: dict[tuple[str, str], tuple[str, ...]]
) -> Iterator[tuple[int, Shape]]:
    """Each link's ways across the junction."""
    lanes = scenario.network.lanes
    for link, wiring in scenario.layouts[signal.id].links.items():
        for source, target in wiring.ways:
            if lanes[source].internal:
                yield link, lanes[target].shape
            else:
                inside = [p for lane in via.get((source, target), ()) for p in lanes[lane].shape]
                stop_line = lanes[source].shape[-1]
                yield (
                    link,
                    [
                        _back_from_end(lanes[source].shape),
                        stop_line,
                        *inside,
                        lanes[target].shape[0],
                    ],
                )


def _back_from_end(shape: Shape) -> Point:
    (x0, y0), (x1, y1) = shape[-2:]
    share = _STUB / max(dist((x0, y0), (x1, y1)), 0.01)
    return x1 + (x0 - x1) * share, y1 + (y0 - y1) * share


def _panel(
    scenario: Scenario,
    signal: Signal,
    paths: Sequence[tuple[int, Shape]],
    phase: str,
    x: float,
    y: float,
) -> Element:
    wirings = scenario.layouts[signal.id].links.values()
    roads = [
        scenario.network.lanes[lane]
        for lane in dict.fromkeys(lane for wiring in wirings for way in wiring.ways for lane in way)
    ]
    parts = [
        _line(lane.shape, {"stroke": "#ddd", "stroke-width": 0.92 * lane.width})
        for lane in roads
        if not lane.internal
    ]
    parts += [_line(shape, {"stroke": "#ccc", "stroke-width": 0.15}) for _, shape in paths]
    labels: dict[Point, set[int]] = {}
    for link, shape in paths:
        if phase[link] != RED:
            parts.append(_line(shape, {"stroke-width": 0.5, **_STROKES[phase[link]]}))
            labels.setdefault(shape[0], set()).add(link)
    for (east, north), links in labels.items():
        label = _text(",".join(map(str, sorted(links))), east, -north + 0.7, 2)
        label.set("text-anchor", "middle")
        parts.append(label)
    xs, ys = zip(*(point for _, shape in paths for point in shape), strict=True)
    side = max(max(xs) - min(xs), max(ys) - min(ys)) + _MARGIN
    corner = ((min(xs) + max(xs) - side) / 2, -(min(ys) + max(ys) + side) / 2)
    view = "{:.1f} {:.1f} {side:.1f} {side:.1f}".format(*corner, side=side)
    frame = {"x": x, "y": y + 6, "width": _PANEL - 28, "height": _PANEL - 28, "viewBox": view}
    return node("svg", frame, parts)


def _line(shape: Shape, style: Mapping[str, object]) -> Element:
    points = " ".join(f"{x:.1f},{-y:.1f}" for x, y in shape)
    return node("polyline", {"points": points, "fill": "none", **style})


def _text(words: str, x: float, y: float, size: float) -> Element:
    text = node("text", {"x": round(x, 1), "y": round(y, 1), "font-size": size})
    text.text = words
    return text
