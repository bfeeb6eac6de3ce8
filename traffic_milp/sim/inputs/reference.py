"""The paper's five junctions and their demand, written as ordinary SUMO files."""

import math
import random
from collections.abc import Iterator
from functools import cache
from itertools import count, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element

from traffic_milp.settings import Settings
from traffic_milp.sim.inputs.cavs import is_cav
from traffic_milp.sim.inputs.config import write_config
from traffic_milp.sim.inputs.programs import Program, Stage
from traffic_milp.sim.tools import run_tool
from traffic_milp.sim.xml_files import node, write_xml
from traffic_milp.world.lights import needs_yellow
from traffic_milp.world.network import PROTECTED, RED, YELLOW

SPACING = 100.0
RING_RADIUS = 30.0
SPEED_LIMIT = 15.0
YELLOW_TIME = 3.0
DURATION = 2000.0
BUS_RIDERS = 40

CENTRE = "C"
OUTER = {"N": 1j, "E": 1 + 0j, "S": -1j, "W": -1 + 0j}
"""The outer signals, clockwise, each with its direction from the centre as x + iy."""

TABLE_I = {
    4: (1, 2, 7, 8),
    5: (3, 4, 9, 10),
    2: (4, 5, 10, 11),
    3: (1, 6, 7, 12),
    6: (1, 10, 11, 12),
    7: (4, 5, 6, 7),  # The paper leaves out direction 7, which symmetry gives.
    8: (7, 8, 9, 10),
    9: (1, 2, 3, 4),
}
"""Each state's green directions. The first four serve every direction: the baselines' cycle."""

BEST_FIXED_GREEN = ((0.54, 6.0), (0.66, 8.0), (0.8, 10.0), (math.inf, 20.0))
"""Up to each inflow, the green that gave fixed lights their least delay, of 5 to 20 s."""


def write_reference(folder: Path, settings: Settings) -> Path:
    """Write the scenario into `folder`, and give its .sumocfg."""
    duration = settings.duration or DURATION
    folder.mkdir()
    for name, content in _network_files().items():
        (folder / name).write_bytes(content)
    programs = [_table_program(signal, settings.inflow) for signal in (CENTRE, *OUTER)]
    write_xml(folder / "paper.add.xml", "additional", [p.to_xml("table-I") for p in programs])
    write_demand(folder, settings)
    options = {
        "net-file": "paper.net.xml",
        "route-files": "paper.rou.xml",
        "additional-files": "paper.add.xml",
        "end": str(duration),
        "step-length": "0.5",
        "step-method.ballistic": "true",
    }
    write_config(folder / "paper.sumocfg", options)
    return folder / "paper.sumocfg"


def write_demand(folder: Path, settings: Settings) -> None:
    """The one file of the scenario that depends on the seed."""
    write_xml(folder / "paper.rou.xml", "routes", _demand(settings.duration or DURATION, settings))


def _turned(arm: str, quarters: int) -> str:
    """The outer signal that many quarters further clockwise."""
    arms = list(OUTER)
    return arms[(arms.index(arm) + quarters) % 4]


def _end(arm: str) -> str:
    return f"{arm}end"


@cache
def _network_files() -> dict[str, bytes]:
    """No setting changes them, so netconvert runs once in a process."""
    with TemporaryDirectory(prefix="traffic-milp-") as scratch:
        _write_network(Path(scratch))
        return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}


def _write_network(folder: Path) -> None:
    def junction(name: str, place: complex, kind: str) -> Element:
        return node("node", {"id": name, "x": place.real, "y": place.imag, "type": kind})

    junctions = [junction(CENTRE, 0j, "traffic_light")]
    roads = []
    arms_clockwise = {CENTRE: list(OUTER)}
    for arm, outwards in OUTER.items():
        junctions.append(junction(arm, SPACING * outwards, "traffic_light"))
        junctions.append(junction(_end(arm), 2 * SPACING * outwards, "dead_end"))
        roads += _two_way(arm, CENTRE, []) + _two_way(arm, _end(arm), [])
        roads += _two_way(arm, _turned(arm, 1), _ring_shape(outwards))
        arms_clockwise[arm] = [_end(arm), _turned(arm, 1), CENTRE, _turned(arm, -1)]
    # Lane 0 turns right, to the arm before; lane 1 goes straight; lane 2 turns left.
    turns = [
        node(
            "connection",
            {
                "from": f"{source}_{signal}",
                "to": f"{signal}_{arms[(place - 1 - lane) % 4]}",
                "fromLane": lane,
                "toLane": lane,
            },
        )
        for signal, arms in arms_clockwise.items()
        for place, source in enumerate(arms)
        for lane in range(3)
    ]
    write_xml(folder / "paper.nod.xml", "nodes", junctions)
    write_xml(folder / "paper.edg.xml", "edges", roads)
    write_xml(folder / "paper.con.xml", "connections", turns)
    run_tool(
        "netconvert",
        *("-n", "paper.nod.xml", "-e", "paper.edg.xml", "-x", "paper.con.xml"),
        *("-o", "paper.net.xml", "--no-turnarounds", "--offset.disable-normalization"),
        *("--xml-validation", "never"),
        cwd=folder,
    )


def _two_way(one: str, other: str, shape: list[complex]) -> list[Element]:
    edges = []
    for source, target, points in ((one, other, shape), (other, one, shape[::-1])):
        road = {"from": source, "to": target, "numLanes": 3, "speed": SPEED_LIMIT}
        if points:
            road["shape"] = " ".join(f"{point.real:.2f},{point.imag:.2f}" for point in points)
        edges.append(node("edge", {"id": f"{source}_{target}", **road}))
    return edges


def _ring_shape(outwards: complex) -> list[complex]:
    """From an outer signal round the corner to the next one clockwise."""
    onwards = outwards * -1j
    pivot = (SPACING - RING_RADIUS) * (outwards + onwards)
    arc = [pivot + RING_RADIUS * outwards * (-1j) ** (part / 8) for part in range(9)]
    return [SPACING * outwards, *arc, SPACING * onwards]


def _table_program(signal: str, inflow: float) -> Program:
    green = next(green for most, green in BEST_FIXED_GREEN if inflow <= most)
    states = [
        "".join(PROTECTED if direction in greens else RED for direction in range(1, 13))
        for greens in TABLE_I.values()
    ]
    stages = []
    for state, following in pairwise([*states, states[0]]):
        ending = "".join(
            YELLOW if needs_yellow(light, then) else light
            for light, then in zip(state, following, strict=True)
        )
        stages += [Stage(state, green), Stage(ending, YELLOW_TIME)]
    return Program(signal, "static", tuple(stages))


def _demand(duration: float, settings: Settings) -> Iterator[Element]:
    car = {"maxSpeed": SPEED_LIMIT, "emissionClass": "HBEFA4/PC_petrol_Euro-4"}
    yield node("vType", {"id": "hdv", "sigma": 0.5, "color": "230,159,0", **car})
    yield node("vType", {"id": "cav", "sigma": 0, "speedDev": 0, "color": "86,180,233", **car})
    for name in ("bus", "emergency"):
        if getattr(settings, f"{name}_share"):
            yield node("vType", {"id": name, "vClass": name, "maxSpeed": SPEED_LIMIT})
    if settings.inflow == 0:
        return
    chance = random.Random(settings.seed)
    kinds, time = random.Random(f"classes {settings.seed}"), 0.0
    for number in count():
        time += chance.expovariate(settings.inflow)
        if time >= duration:
            return
        vehicle = f"v{number}"
        attributes = {
            "id": vehicle,
            "type": "cav" if is_cav(vehicle, "passenger", settings) else "hdv",
            "depart": f"{time:.2f}",
            "departLane": "best",
            "departSpeed": "max",
        }
        if (draw := kinds.random()) < settings.bus_share:
            attributes |= {"type": "bus", "personNumber": str(BUS_RIDERS)}
        elif 1 - draw <= settings.emergency_share:
            attributes["type"] = "emergency"
        yield node("vehicle", attributes, [node("route", {"edges": " ".join(_route(chance))})])


def _route(chance: random.Random) -> list[str]:
    origin = chance.choice(list(OUTER))
    quarters = chance.choice((1, 2, 3))
    destination = _turned(origin, quarters)
    by_ring = [[_turned(origin, 1)], [_turned(origin, -1)]] if quarters == 2 else [[]]
    between = chance.choice([[CENTRE], *by_ring])
    stops = [_end(origin), origin, *between, destination, _end(destination)]
    return [f"{source}_{target}" for source, target in pairwise(stops)]
