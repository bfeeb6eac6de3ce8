"""A run's delay by cause, from SUMO's own outputs. docs/passes.md explains the causes.

python benchmarks/delay_causes.py RUN ...
python benchmarks/delay_causes.py [city.sumocfg | cologne1] [flags of traffic-milp run]

It needs SUMO's record of every step, so a run without one is first repeated, into RUN/steps.
"""

import argparse
import shutil
import sys
from bisect import bisect_right
from collections import Counter, defaultdict
from copy import deepcopy
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from empty_road import Trip, drive_alone, empty_road

from traffic_milp import loop
from traffic_milp.cli.flags import add_settings, given_settings, settings_from
from traffic_milp.errors import InputError
from traffic_milp.settings.load import load_settings, make_settings
from traffic_milp.sim.inputs.cavs import is_cav
from traffic_milp.sim.inputs.scenario import read_scenario
from traffic_milp.sim.results.metrics import counted_part, type_of
from traffic_milp.sim.results.pass_log import read_passes
from traffic_milp.sim.results.stopwatch import changes
from traffic_milp.sim.xml_files import elements
from traffic_milp.study import resco

STEPS, ROUTES = "steps.xml.gz", "routes.xml.gz"
FLOOR = (ENTERING, TURNS, DAWDLING) = (
    "Entering the network",
    "Slowing for turns",
    "Driver imperfection",
)
AT_RED = (MINIMUM_GREEN, FOE_GREEN, CLEARANCE, FOE_PASS, IDLE) = (
    "Red: a foe's minimum green",
    "Red: a foe's longer green",
    "Yellow and all-red",
    "Red: a foe's pass",
    "Red: no foe is served",
)
FOR_A_PASS = (PASS_AFTER_GREEN, PASS_WINDOW) = (
    "Pass: a foe's green or yellow",
    "Pass: slowing for its window",
)
IN_TRAFFIC = (MOVING_OFF, FOLLOWING, YIELDING, OUTSIDE, OTHER) = (
    "Moving off on green",
    "Queue discharge and following",
    "Yielding",
    "Waiting for room to enter",
    "Lane changes and the rest",
)
UNEXPLAINED = "Not in the record of steps"
CAUSES = (*FLOOR, *AT_RED, *FOR_A_PASS, *IN_TRAFFIC, UNEXPLAINED)
_GREENS = "Ggs"
_REACH = 200.0
"""Metres within which a light can be why a vehicle is slow."""
_BRAKING_REACH = 40.0
_CAR_SPACE = 7.5
_CLOSE_HEADWAY = 1.5
"""Seconds. Any nearer, and the leader sets a vehicle's speed."""


class Step(NamedTuple):
    time: float
    lane: str
    position: float
    speed: float
    metres: float
    leader_gap: float


class Lights:
    """SUMO's record of the lights, and the cabinets' of the passes."""

    def __init__(self, folder, network):
        self._signals, self._times, self._states = network.signals, {}, defaultdict(list)
        for signal, state, time in changes(folder / "signals.xml", network.signals):
            self._times.setdefault(signal, []).append(time)
            self._states[signal].append(state)
        self._held = defaultdict(set)
        for each in read_passes(folder):
            for second in range(int(each.opens), int(each.closes) + 2):
                self._held[each.signal, second].add(each.link)

    def at(self, signal, time):
        return self._states[signal][max(bisect_right(self._times[signal], time) - 1, 0)]

    def why_red(self, way, time):
        links, now = self._signals[way.signal].links, self.at(way.signal, time)
        foes = links[way.link].foes

        def was(foe, seconds):
            return self.at(way.signal, time - seconds)[foe]

        if green := [foe for foe in foes if now[foe] in _GREENS]:
            is_young = any(was(foe, links[foe].min_green) not in _GREENS for foe in green)
            return MINIMUM_GREEN if is_young else FOE_GREEN
        if now[way.link] in "yu" or any("y" in (now[f], was(f, links[f].all_red)) for f in foes):
            return CLEARANCE
        return FOE_PASS if foes & self._held[way.signal, int(time)] else IDLE


class Causes:
    """Gives each step of a trip the cause of what it loses beyond the same metres when alone."""

    def __init__(self, folder, network):
        self._network, self._lights = network, Lights(folder, network)
        self._ways = defaultdict(list)
        for way in network.connections:
            self._ways[network.lanes[way.from_lane].edge, network.lanes[way.to_lane].edge] += [way]

    def of_steps(self, steps, edges, accel):
        """Speeding up again counts toward whatever slowed the vehicle."""
        cause, before = OTHER, steps[0]
        for step, ahead in zip(steps[1:], self._lines_ahead(steps, edges)[1:], strict=True):
            is_recovering = step.speed - before.speed > 0.4 * accel * (step.time - before.time)
            present = self._cause(step, *ahead)
            if present not in AT_RED + FOR_A_PASS and cause in (*AT_RED, MOVING_OFF):
                is_free = present == OTHER or (present == YIELDING and is_recovering)
                cause = MOVING_OFF if is_free and is_recovering else present
            elif not is_recovering:
                cause = present
            yield cause
            before = step

    def _cause(self, step, way, distance, is_by_pass):
        is_following = step.leader_gap < _CAR_SPACE + _CLOSE_HEADWAY * step.speed
        is_signalled = way is not None and way.signal in self._network.signals
        light = self._lights.at(way.signal, step.time)[way.link] if is_signalled else ""
        if is_signalled and light not in _GREENS and distance < _REACH:
            why = self._lights.why_red(way, step.time)
            if is_by_pass and step.leader_gap < _CLOSE_HEADWAY * step.speed:
                return FOLLOWING
            if is_by_pass:
                return PASS_WINDOW if why in (FOE_PASS, IDLE) else PASS_AFTER_GREEN
            return why
        if is_following:
            return FOLLOWING
        is_inside = self._network.lanes[step.lane].internal
        return YIELDING if is_inside or (distance < _BRAKING_REACH and light != "G") else OTHER

    def _lines_ahead(self, steps, edges):
        """For each step: the next light's way, or else junction's, its distance, and if it is red
        when the vehicle crosses."""
        lanes, place, lines = self._network.lanes, 0, {}
        places = []
        for step, later in zip(steps, [*steps[1:], None], strict=True):
            lane = lanes[step.lane]
            if not lane.internal and lane.edge in edges[place:]:
                place = edges.index(lane.edge, place)
                ways = self._ways[tuple(edges[place : place + 2])]
                if way := min(ways, key=lambda w: w.from_lane != lane.id, default=None):
                    lines[place] = way, step.metres + lane.length - step.position, later
            places.append(place + lane.internal)
        found = []
        for step, place in zip(steps, places, strict=True):
            ahead = [lines[each] for each in range(place, len(edges)) if each in lines]
            near = (each for each in ahead if each[1] - step.metres < _REACH)
            lit = next((each for each in near if each[0].signal in self._network.signals), None)
            way, line, crossed = lit or next(iter(ahead), (None, np.inf, None))
            is_red = lit and crossed and self._lights.at(way.signal, crossed.time)[way.link] in "ru"
            found.append((way, line - step.metres, bool(is_red)))
        return found


def read_steps(folder):
    steps = defaultdict(list)
    for moment in elements(folder / STEPS, ("timestep",)):
        for each in moment.iterfind("vehicle"):
            numbers = (float(each.get(name)) for name in ("pos", "speed", "odometer"))
            gap = float(each.get("leaderGap")) if each.get("leaderID") else np.inf
            steps[each.get("id")].append(
                Step(float(moment.get("time")), each.get("lane"), *numbers, gap)
            )
    return steps


def split_trip(record, route, steps, scenario, causes):
    """The seconds that one vehicle has lost, by cause. They add up to its delay."""
    name, step_length, lanes = record.get("id"), scenario.step_length, scenario.network.lanes
    outside, lost = float(record.get("departDelay")), Counter()
    # A vehicle that is due between two steps enters at the later one.
    lost[ENTERING] = round(outside % step_length, 3) % step_length
    lost[OUTSIDE] = outside - lost[ENTERING]
    if len(steps) > 1:
        first, edges = steps[0], route.find(".//route").get("edges").split()
        factor = float(route.get("speedFactor", record.get("speedFactor")))
        start = lanes[first.lane].index, first.position, first.speed
        trip = Trip(edges, type_of(record), factor, *start)
        perfect, alone = (drive_alone(f"{name}.{kind}", trip, kind) for kind in (True, False))
        metres = np.array([each.metres for each in steps])
        setting_out = min(perfect.lost_in_setting_out, perfect.lost_by(metres[-1]))
        lost[ENTERING] += setting_out
        lost[TURNS] = perfect.lost_by(metres[-1]) - setting_out
        lost[DAWDLING] = alone.lost_by(metres[-1]) - perfect.lost_by(metres[-1])
        stops = [
            (float(stop.get("started", "inf")), float(stop.get("ended", "inf")))
            for stop in route.iterfind("stop")
        ]
        why = causes.of_steps(steps, edges, alone.accel)
        for step, cause, anyway in zip(steps[1:], why, np.diff(alone.lost_by(metres)), strict=True):
            if not any(began <= step.time < ended for began, ended in stops):
                limit = min(alone.top_speed, factor * lanes[step.lane].speed_limit)
                lost[cause] += step_length * (1.0 - step.speed / limit) - anyway
    lost[UNEXPLAINED] = float(record.get("timeLoss")) + outside - sum(lost.values())
    return lost


def split_run(folder):
    """For CAVs and for human drivers: each vehicle's seconds by cause."""
    settings, steps = load_settings(folder / "settings.yaml", {}), read_steps(folder)
    routes = {each.get("id"): deepcopy(each) for each in elements(folder / ROUTES, ("vehicle",))}
    found = {"CAVs": [], "Drivers": []}
    with TemporaryDirectory() as workspace:
        scenario = read_scenario(settings, Path(workspace))
        end = scenario.end or max(own[-1].time for own in steps.values())
        counted = counted_part(scenario.begin, settings.warmup, end)
        causes = Causes(folder, scenario.network)
        with empty_road(scenario) as class_of:
            for record in filter(counted.has, elements(folder / "tripinfo.xml", ("tripinfo",))):
                name = record.get("id")
                lost = split_trip(record, routes.get(name), steps[name], scenario, causes)
                is_automated = is_cav(name, class_of(type_of(record)), settings)
                found["CAVs" if is_automated else "Drivers"].append(lost)
    return found


def run_with_steps(settings):
    """Run it with SUMO's records of each step and each route, and give its folder."""
    with TemporaryDirectory() as scratch:
        options = {
            "fcd-output": f"{scratch}/{STEPS}",
            "fcd-output.attributes": "lane,pos,speed,odometer,leaderID,leaderGap",
            "fcd-output.max-leader-distance": 60,
            "vehroute-output": f"{scratch}/{ROUTES}",
            **{
                f"vehroute-output.{name}": "true"
                for name in ("write-unfinished", "last-route", "speedfactor", "exit-times")
            },
        }
        words = (*settings.sumo_options, *(f"--{name}={value}" for name, value in options.items()))
        folder = Path(loop.run(settings.model_copy(update={"sumo_options": words}))["folder"])
        for name in (STEPS, ROUTES):
            shutil.move(f"{scratch}/{name}", folder / name)
    return folder


def with_steps(folder):
    """Records that are older than the run belong to one that it has overwritten."""
    for each in (folder, folder / "steps"):
        record = each / STEPS
        if record.exists() and record.stat().st_mtime >= (folder / "settings.yaml").stat().st_mtime:
            return each
    again = {"out": str(folder / "steps"), "overwrite": True}
    return run_with_steps(load_settings(folder / "settings.yaml", again))


def print_table(runs):
    """Means over the vehicles of all the runs, in seconds."""
    columns = {kind: [lost for run in runs for lost in run[kind]] for kind in runs[0]}
    columns = {kind: own for kind, own in columns.items() if own}
    if len(columns) > 1:
        columns["All"] = [lost for own in columns.values() for lost in own]
    print("| Cause, s |", " | ".join(f"{kind}, {len(own)}" for kind, own in columns.items()), "|")
    print("|---" * (len(columns) + 1) + "|")
    rows = {cause: (cause,) for cause in CAUSES} | {"**Empty road**": FLOOR, "**Delay**": CAUSES}
    for label, causes in rows.items():
        means = [fmean(sum(lost[c] for c in causes) for lost in own) for own in columns.values()]
        if any(abs(mean) >= 0.005 for mean in means):
            print(f"| {label} |", " | ".join(f"{mean:.2f}" for mean in means), "|")


def settings_of(words):
    """A RESCO scenario runs under that benchmark's protocol."""
    own = words[: words.index("--")] if "--" in words else words
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_settings(parser)
    args = parser.parse_args(own)
    sumo_options = words[len(own) + 1 :]
    if args.scenario not in resco.BEST_PUBLISHED:
        args.sumo_options = sumo_options or None
        return settings_from(args)
    named = {"scenario": str(resco.scenario_path(args.scenario))}
    options = {"sumo_options": [*resco.SUMO_OPTIONS, *sumo_options]}
    return make_settings({**resco.PROTOCOL, **given_settings(args), **named, **options})


def main(words):
    if words and all(Path(word, "settings.yaml").is_file() for word in words):
        folders = [with_steps(Path(word)) for word in words]
    else:
        folders = [run_with_steps(settings_of(words))]
    print_table([split_run(folder) for folder in folders])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
