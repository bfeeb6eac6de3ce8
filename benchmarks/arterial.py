"""Write a North American arterial: protected left turns in bays, 4 s of yellow and 2 s of all-red.

Four scenarios share its roads and demand:

    fixed.sumocfg        a coordinated fixed plan: splits by flow ratio, offsets by bandwidth
    coordinated.sumocfg  SUMO's NEMA controller on the same cycle and splits
    free.sumocfg         SUMO's NEMA controller, running free
    pairs.sumocfg        the eight legal pairs of phases, for a controller to choose from
"""

import argparse
import itertools
import random
import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path

from traffic_milp.sim.tools import run_tool

PLACES = (0, 350, 800, 1100)
MAIN_SPEED, SIDE_SPEED = 20.12, 15.65
YELLOW, ALL_RED = 4, 2
SATURATION_FLOW = 1900
MIN_GREEN = {phase: 7 if phase % 2 else 10 for phase in range(1, 9)}
THROUGH = {"E": 2, "W": 6, "S": 4, "N": 8}  # NEMA phase by heading; right turns go with it
LEFT = {"E": 5, "W": 1, "S": 7, "N": 3}
LEFT_OF = {"E": "N", "N": "W", "W": "S", "S": "E"}
RIGHT_OF = {new: old for old, new in LEFT_OF.items()}
TURN_SHARES = {"main": (10, 84, 6), "side": (30, 53, 17)}  # left, through, right
ENTERING = {"E": 1620, "W": 1255, "side": 510}  # veh/h at load 1
SIDE_FACTORS = (0.8, 1.0, 0.7, 0.9)


def is_main(heading):
    return heading in "EW"


def write_roads(out, xs):
    """Edge `E2` heads east to signal 2, `E2.bay` is its last stretch, and `E2.out` leaves."""
    nodes, edges, links = [], [], []
    for j, x in enumerate(xs):
        nodes.append(f'<node id="J{j}" x="{x}" y="0" type="traffic_light"/>')
        for heading, (dx, dy) in {"E": (1, 0), "W": (-1, 0), "N": (0, 1), "S": (0, -1)}.items():
            lanes, speed, bay = (2, MAIN_SPEED, 90) if is_main(heading) else (1, SIDE_SPEED, 75)
            name, start = f"{heading}{j}", f"J{j - dx}"
            if not (dx and 0 <= j - dx < len(xs)):
                start = f"{name}.end"
                nodes.append(f'<node id="{start}" x="{x - 400 * dx}" y="{-400 * dy}"/>')
                back = LEFT_OF[LEFT_OF[heading]]
                edges.append(edge_row(f"{back}{j}.out", f"J{j}", start, lanes, speed))
            nodes.append(f'<node id="{name}.taper" x="{x - bay * dx}" y="{-bay * dy}"/>')
            edges.append(edge_row(name, start, f"{name}.taper", lanes, speed))
            edges.append(edge_row(f"{name}.bay", f"{name}.taper", f"J{j}", lanes + 1, speed))
            ways = [(name, k, f"{name}.bay", k) for k in range(lanes)] + [
                (name, lanes - 1, f"{name}.bay", lanes)
            ]
            ways += [(f"{name}.bay", k, onward(heading, j, len(xs)), k) for k in range(lanes)]
            ways.append((f"{name}.bay", 0, onward(RIGHT_OF[heading], j, len(xs)), 0))
            ways.append(
                (
                    f"{name}.bay",
                    lanes,
                    onward(LEFT_OF[heading], j, len(xs)),
                    0 if is_main(heading) else 1,
                )
            )
            links += [
                f'<connection from="{a}" fromLane="{i}" to="{b}" toLane="{k}"/>'
                for a, i, b, k in ways
            ]
    for name, tag, rows in (
        ("nod", "nodes", nodes),
        ("edg", "edges", edges),
        ("con", "connections", links),
    ):
        write(out / f"roads.{name}.xml", tag, rows)
    netconvert(
        out,
        "-n",
        "roads.nod.xml",
        "-e",
        "roads.edg.xml",
        "-x",
        "roads.con.xml",
        "-o",
        "roads.net.xml",
    )


def edge_row(name, start, end, lanes, speed):
    return f'<edge id="{name}" from="{start}" to="{end}" numLanes="{lanes}" speed="{speed}"/>'


def onward(heading, j, count):
    after = j + {"E": 1, "W": -1}.get(heading, count)
    return f"{heading}{after}" if 0 <= after < count else f"{heading}{j}.out"


def draw_trips(count, load, seconds, rng):
    """Poisson arrivals that turn at random. A trip is its time, its edges and its phases."""
    sources = [("E", 0, ENTERING["E"]), ("W", count - 1, ENTERING["W"])]
    sources += [(h, j, ENTERING["side"] * SIDE_FACTORS[j % 4]) for j in range(count) for h in "NS"]
    for first_heading, first, flow in sources:
        time = 0.0
        while (time := time + rng.expovariate(flow * load / 3600)) < seconds:
            edge, edges, phases = f"{first_heading}{first}", [], []
            while not edge.endswith(".out"):
                heading, j = edge[0], int(edge[1:])
                shares = TURN_SHARES["main" if is_main(heading) else "side"]
                turned = rng.choices((LEFT_OF[heading], heading, RIGHT_OF[heading]), shares)[0]
                edges += [edge, f"{edge}.bay"]
                phases.append(
                    (j, LEFT[heading] if turned == LEFT_OF[heading] else THROUGH[heading])
                )
                edge = onward(turned, j, count)
            yield time, [*edges, edge], phases


def draw_peak(count, load, seconds, rng):
    """The load rises evenly from half of `load` to all of it at half time, and falls again."""
    trips = list(draw_trips(count, load, seconds, rng))
    return [trip for trip in trips if rng.random() < 1 - abs(trip[0] / seconds - 0.5)]


def write_demand(out, trips, rng):
    rows = [
        '<vType id="car" length="4.8" minGap="2" sigma="0.2"/>',
        '<vType id="truck" vClass="truck" length="12" accel="1.1" tau="1.3" sigma="0.2"/>',
    ]
    for k, (time, edges, _) in enumerate(sorted(trips)):
        kind = "truck" if rng.random() < 0.04 else "car"
        rows.append(
            f'<vehicle id="v{k}" type="{kind}" depart="{time:.1f}" departLane="best" '
            f'departSpeed="max"><route edges="{" ".join(edges)}"/></vehicle>'
        )
    write(out / "demand.rou.xml", "routes", rows)


def splits(flows, cycle):
    """Seconds of green and clearance by phase, for equal saturation of the critical ones."""
    ratio = {p: flows[p] / (SATURATION_FLOW * (2 if p in (2, 6) else 1)) for p in range(1, 9)}
    least = {p: MIN_GREEN[p] + YELLOW + ALL_RED for p in ratio}

    def divide(seconds, ratios, floors, clearances):
        lost = clearances * (YELLOW + ALL_RED)
        first = round((seconds - 2 * lost) * ratios[0] / sum(ratios)) + lost
        first = min(max(first, floors[0]), seconds - floors[1])
        return first, seconds - first

    sides = [max(ratio[p] + ratio[p + 1] for p in lefts) for lefts in ((1, 5), (3, 7))]
    found = {}
    for lefts, seconds in zip(
        ((1, 5), (3, 7)), divide(cycle, sides, [least[1] + least[2]] * 2, 2), strict=True
    ):
        for p in lefts:
            found[p], found[p + 1] = divide(
                seconds, (ratio[p], ratio[p + 1]), (least[p], least[p + 1]), 1
            )
    return found


def starts(split, lagging):
    """The second of the cycle at which each phase turns green."""
    found = {}
    for ring in rings(lagging):
        for phase, start in zip(
            ring, itertools.accumulate([0] + [split[p] for p in ring]), strict=False
        ):
            found[phase] = start
    return found


def rings(lagging):
    return ((2, 1, 3, 4) if lagging == 1 else (1, 2, 3, 4)), (
        (6, 5, 7, 8) if lagging == 5 else (5, 6, 7, 8)
    )


def coordinate(xs, plans, cycle):
    """Each signal's offset and lagging left, by a local search for the widest two-way band."""

    def band(choice):
        total = 0.0
        for phase, sign, weight in ((2, 1, ENTERING["E"]), (6, -1, ENTERING["W"])):
            greens = []
            for x, split, (offset, lagging) in zip(xs, plans, choice, strict=True):
                start = round(
                    offset + starts(split, lagging)[phase] - sign * x / (0.9 * MAIN_SPEED)
                )
                greens.append({(start + t) % cycle for t in range(split[phase] - YELLOW - ALL_RED)})
            pairs = sum(len(a & b) for a, b in itertools.pairwise(greens))
            total += weight * (pairs + len(set.intersection(*greens)))
        return total

    options, rng, found = (
        list(itertools.product(range(0, cycle, 2), (0, 1, 5))),
        random.Random(0),
        [],
    )
    for _ in range(8):
        choice = [rng.choice(options) for _ in xs]
        for j in list(range(len(xs))) * 3:
            choice[j] = max(
                options, key=lambda option: band([*choice[:j], option, *choice[j + 1 :]])
            )
        found.append(choice)
    return max(found, key=band)


def link_phases(out, count):
    """For each signal, the NEMA phase of each of its links."""
    found = [{} for _ in range(count)]
    for link in ET.parse(out / "roads.net.xml").getroot().iter("connection"):
        if link.get("tl"):
            table = LEFT if link.get("dir") == "l" else THROUGH
            found[int(link.get("tl")[1:])][int(link.get("linkIndex"))] = table[link.get("from")[0]]
    return [[phases[k] for k in sorted(phases)] for phases in found]


def lights(links, green=(), yellow=()):
    return "".join("G" if p in green else "y" if p in yellow else "r" for p in links)


def fixed_program(links, split, offset, lagging, cycle):
    begins, seconds = starts(split, lagging), []
    for t in range(cycle):
        left = {p: begins[p] + split[p] - t for p in split if begins[p] <= t}
        green = [p for p in left if left[p] > YELLOW + ALL_RED]
        seconds.append(lights(links, green, [p for p in left if left[p] > ALL_RED]))
    rows = [
        f'<phase duration="{len(list(run))}" state="{state}"/>'
        for state, run in itertools.groupby(seconds)
    ]
    return "static", offset, rows


def nema_program(links, split, offset, lagging, cycle, coordinated):
    """SUMO counts a TS2 offset from the first of phases 2 and 6 to turn green. Lefts lead here."""
    begins = starts(split, lagging)
    settings = {
        "ring1": "1,2,3,4",
        "ring2": "5,6,7,8",
        "barrierPhases": "4,8",
        "barrier2Phases": "2,6",
        "minRecall": "2,6",
        "detector-length": 20,
        "detector-length-leftTurnLane": 20,
        "controllerType": "TS2",
        "coordinate-mode": str(coordinated).lower(),
        "total-cycle-length": cycle,
    }
    rows = [f'<param key="{key}" value="{value}"/>' for key, value in settings.items()]
    for p in range(1, 9):
        longest = (split[p] - YELLOW - ALL_RED) * (1 if coordinated else 1.25)
        rows.append(
            f'<phase name="{p}" duration="99" minDur="{MIN_GREEN[p]}" maxDur="{longest:.0f}" '
            f'vehext="2" yellow="{YELLOW}" red="{ALL_RED}" state="{lights(links, [p])}"/>'
        )
    return "NEMA", (offset + min(begins[2], begins[6])) % cycle if coordinated else 0, rows


def pairs_program(links):
    rows = []
    for pair in ((1, 5), (2, 6), (1, 6), (2, 5), (3, 7), (4, 8), (3, 8), (4, 7)):
        rows.append(f'<phase duration="15" state="{lights(links, pair)}"/>')
        rows.append(f'<phase duration="{YELLOW}" state="{lights(links, yellow=pair)}"/>')
        rows.append(f'<phase duration="{ALL_RED}" state="{lights(links)}"/>')
    return "static", 0, rows


def write_scenario(out, name, programs, seconds):
    rows = [
        f'<tlLogic id="J{j}" type="{kind}" programID="0" offset="{offset}">'
        f"{''.join(body)}</tlLogic>"
        for j, (kind, offset, body) in enumerate(programs)
    ]
    write(out / f"{name}.tll.xml", "tlLogics", rows)
    netconvert(out, "-s", "roads.net.xml", "-i", f"{name}.tll.xml", "-o", f"{name}.net.xml")
    options = {
        "net-file": f"{name}.net.xml",
        "route-files": "demand.rou.xml",
        "end": seconds,
        "step-method.ballistic": "true",
        "time-to-teleport": -1,
    }
    write(
        out / f"{name}.sumocfg",
        "configuration",
        [f'<{k} value="{v}"/>' for k, v in options.items()],
    )


def write(path, tag, rows):
    path.write_text(f"<{tag}>\n" + "".join(f"  {row}\n" for row in rows) + f"</{tag}>\n")


def netconvert(out, *words):
    run_tool("netconvert", "--no-turnarounds", *words, cwd=out)


def write_plans(out, places, cycle, seconds):
    """The plans know the true mean flows, as after a perfect count."""
    out.mkdir(parents=True, exist_ok=True)
    write_roads(out, places)
    count = len(places)
    trips = draw_trips(count, 1, 36000, random.Random(0))
    counts = Counter(use for *_, uses in trips for use in uses)
    plans = [splits({p: counts[j, p] for p in range(1, 9)}, cycle) for j in range(count)]
    timed = [
        (links, split, *choice, cycle)
        for links, split, choice in zip(
            link_phases(out, count), plans, coordinate(places, plans, cycle), strict=True
        )
    ]
    programs = {
        "fixed": [fixed_program(*each) for each in timed],
        "coordinated": [nema_program(*each, True) for each in timed],
        "free": [nema_program(*each, False) for each in timed],
        "pairs": [pairs_program(links) for links, *_ in timed],
    }
    for name, each in programs.items():
        write_scenario(out, name, each, seconds)


def write_traffic(out, count, load, seconds, seed, peak=False):
    out.mkdir(parents=True, exist_ok=True)
    rng = random.Random(seed)
    write_demand(out, list((draw_peak if peak else draw_trips)(count, load, seconds, rng)), rng)


def write_study(given):
    """The plans for each cycle and the traffic for each load and seed, in one folder."""
    shape = "-".join(map(str, (*given.at, f"{given.seconds}s", "peak" if given.peak else "steady")))
    root = given.out.absolute() / shape
    for cycle in given.cycles:
        if not (root / f"cycle{cycle}/pairs.sumocfg").exists():
            write_plans(root / f"cycle{cycle}", given.at, cycle, given.seconds)
    for load, seed in itertools.product(given.loads, given.seeds):
        here = root / f"load{load:g}-seed{seed}"
        write_traffic(here, len(given.at), load, given.seconds, seed, given.peak)
    return root


def add_arguments(parser):
    parser.add_argument("--at", type=int, nargs="+", default=PLACES, help="the signals' places, m")
    parser.add_argument("--seconds", type=int, default=900)
    parser.add_argument("--peak", action="store_true", help="rise to the load, and fall again")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path)
    add_arguments(parser)
    parser.add_argument("--load", type=float, default=1.0, help="1 is about 90%% of capacity")
    parser.add_argument("--cycle", type=int, default=110)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    write_plans(given.out, given.at, given.cycle, given.seconds)
    write_traffic(given.out, len(given.at), given.load, given.seconds, given.seed, given.peak)


if __name__ == "__main__":
    main()
