"""Vehicles that drive by decoded SPATEMs and MAPEMs alone, against the same vehicles without.

python benchmarks/v2x_closed_loop.py scenario:=FILE [seeds:=1,2,3] [name:=value ...]

    equipped:=0.3    the share of vehicles with an on-board unit; nobody gets a CAV's commands
    encode:=false    hands the units each SPATEM's fields, without bytes or tshark, in half the time
    runs:=unadvised  only that run, or only `advised`

Other names are settings. It runs in one process, with the roadside code of the node `v2x`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pycrate_asn1dir import ITS_IS
from recorded_runs import run_and_print
from v2x_decoding import Lights, Movement, event_at, judge, read_movements, set_bits, write_pcap
from v2x_on_board import Degrees, Fields, Receiver, decoded, spatem_time

from traffic_milp.field.rehearsal import Rehearsals
from traffic_milp.field.v2x.earth import Earth
from traffic_milp.field.v2x.roadside import Roadside
from traffic_milp.loop import drive
from traffic_milp.settings import Settings
from traffic_milp.settings.load import make_settings
from traffic_milp.sim.inputs.cavs import is_cav
from traffic_milp.sim.inputs.site import read_site
from traffic_milp.sim.running.actuators import Actuators
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import Decision
from traffic_milp.world.snapshot import Snapshot

EASING_OFF = 1.5
"""The deceleration with which a driver takes up an advised speed, in m/s²."""
ROADS_AHEAD = 6
INCIDENTS = ("collisions", "emergency_stops", "teleports")
PHASES = dict(ITS_IS.DSRC.MovementPhaseState._cont.items())


class Drivers:
    """The equipped vehicles. SUMO tells each only what its own sensors and navigation would."""

    def __init__(self, simulation: Simulation, earth: Earth, share: float) -> None:
        self.receiver = Receiver()
        self.counts: Counter[str] = Counter()
        self._api, self._earth = simulation.plant.api, earth
        self._drawn = simulation.settings.model_copy(update={"cav_share": share})
        self._actuators = Actuators(self._api, simulation.network)
        self._is_equipped: dict[str, bool] = {}
        self._entries: dict[str, list[Degrees]] = {}

    @property
    def equipped(self) -> set[str]:
        return {vehicle for vehicle, has_unit in self._is_equipped.items() if has_unit}

    def drive(self, now: float, follow_advice: bool) -> None:
        sumo = self._api.vehicle
        for vehicle in set(present := sumo.getIDList()) - self._is_equipped.keys():
            self._is_equipped[vehicle] = is_cav(vehicle, sumo.getVehicleClass(vehicle), self._drawn)
        if follow_advice:
            speeds = [Actuation(v, self._speed(v, now)) for v in present if self._is_equipped[v]]
            self._actuators.apply(speeds, set(present))

    def _speed(self, vehicle: str, now: float) -> float | None:
        """Advice at the speed limit leaves the driver alone."""
        sumo = self._api.vehicle
        roads = sumo.getRoute(vehicle)[sumo.getRouteIndex(vehicle) + 1 :][:ROADS_AHEAD]
        route = [entry for road in roads for entry in self._entries_of(road)]
        position = self._earth.degrees(complex(*sumo.getPosition(vehicle)))
        match = self.receiver.match(position, math.radians(90 - sumo.getAngle(vehicle)), route)
        if match is None:
            return None
        self.counts["positions matched"] += 1
        self.counts["matched to another light than SUMO's"] += self._differs(vehicle, *match)
        advised = self.receiver.advised_speed(match, now)
        if advised is None or advised > self._api.lane.getMaxSpeed(sumo.getLaneID(vehicle)) - 0.1:
            return None
        if advised >= sumo.getAllowedSpeed(vehicle):
            return None
        self.counts["positions with advice to slow"] += 1
        return max(advised, sumo.getSpeed(vehicle) - EASING_OFF * self._api.simulation.getDeltaT())

    def _entries_of(self, road: str) -> list[Degrees]:
        if road not in self._entries:
            lanes = (f"{road}_{index}" for index in range(self._api.edge.getLaneNumber(road)))
            starts = (self._api.lane.getShape(lane)[0] for lane in lanes)
            self._entries[road] = [self._earth.degrees(complex(*start)) for start in starts]
        return self._entries[road]

    def _differs(self, vehicle: str, intersection: int, group: int, distance: float) -> bool:
        """Only for the report: whether the group leads onto the route, from so far away."""
        signal = self.receiver.names[intersection]
        ahead = self._api.vehicle.getNextTLS(vehicle)
        if not ahead or ahead[0][0] != signal or abs(ahead[0][2] - distance) > 5:
            return True
        turns = self._api.trafficlight.getControlledLinks(signal)[group - 1]
        route = self._api.vehicle.getRoute(vehicle)
        return all(self._api.lane.getEdgeID(to_lane) not in route for _, to_lane, _ in turns)


class Broadcast:
    """Feeds the roadside as the node is fed over topics, and keeps what it sends."""

    def __init__(self, simulation: Simulation, share: float, advise: bool, encode: bool) -> None:
        settings, network = simulation.settings, simulation.network
        site = read_site(settings, network)
        self._simulation, self._advise, self._encode = simulation, advise, encode
        self._roadside = Roadside(network, site, settings, bool(simulation.cabinets))
        self._rehearsals = Rehearsals(simulation.cabinets)
        self.drivers = Drivers(simulation, Earth(site, settings.v2x_origin), share)
        self.sent = list(self._roadside.mapems)
        self.said: list[Movement] = []
        """Without encoding."""
        for mapem in self._roadside.mapems:
            self.drivers.receiver.hear(decoded(mapem))

    def on_decisions(self, snapshot: Snapshot, decisions: Mapping[str, Decision]) -> None:
        self._roadside.move_to(snapshot.time)
        for decision in decisions.values():
            for command in decision.signals:
                self._roadside.hear_command(command)
            for forecast in decision.forecasts:
                self.drivers.counts["unsound forecasts"] += not self._roadside.hear_forecast(
                    forecast
                )

    def after_step(self, began: float) -> None:
        simulation = self._simulation
        for signal, plan in self._rehearsals.local_plans(began, simulation.step_length).items():
            self._roadside.hear_local_plan(signal, plan)
        states = {**simulation.cabinets.states(began), **simulation.own_lights()}.values()
        local = {name for name, cabinet in simulation.cabinets.items() if cabinet.on_local_plan}
        fixed = self._rehearsals.promise(began)
        if self._encode:
            for message in self._roadside.spatems(states, began, local, in_fixed_time=fixed):
                self.sent.append(message)
                self.drivers.receiver.hear(decoded(message))
        else:
            for body in self._roadside.unencoded_spatems(states, began, local, fixed):
                self.said += movements_of(*body["intersections"])
                self.drivers.receiver.hear(*body["intersections"])
        self.drivers.drive(simulation.time, self._advise)


def movements_of(spatem: Fields) -> Iterator[Movement]:
    time, names = spatem_time(spatem), ("minEndTime", "likelyTime", "maxEndTime", "confidence")
    for state in spatem["states"]:
        events = tuple(
            event_at(
                time,
                PHASES[each["eventState"]],
                *(each["timing"][n] for n in names if "timing" in each),
            )
            for each in state["state-time-speed"]
        )
        modes = set_bits(spatem["status"][0])
        yield Movement(spatem["name"], state["signalGroup"] - 1, time, modes, events)


def run_once(settings: Settings, share: float, advise: bool, encode: bool) -> dict[str, Any]:
    """Stops and delay are sums over the vehicles that entered, whether they finished or not."""
    with Simulation(settings) as simulation:
        broadcast = Broadcast(simulation, share, advise, encode)
        simulation.after_step = broadcast.after_step
        drive(simulation, observer=broadcast.on_decisions)
    folder, found, said = simulation.folder, dict(broadcast.drivers.counts), broadcast.said
    if encode:
        said, found["malformed"] = read_movements(write_pcap(folder / "v2x.pcap", broadcast.sent))
        found["largest message, bytes"] = max(map(len, broadcast.sent))
    totals, equipped = Counter[str](), broadcast.drivers.equipped
    for trip in ElementTree.parse(folder / "tripinfo.xml").iter("tripinfo"):
        if float(trip.attrib["depart"]) >= 0:
            kind = "equipped" if trip.attrib["id"] in equipped else "other"
            totals[kind, "vehicles"] += 1
            totals[kind, "stops"] += int(trip.attrib["waitingCount"])
            totals[kind, "delay"] += float(trip.attrib["timeLoss"]) + float(
                trip.attrib["departDelay"]
            )
    incidents = {name: simulation.summary["metrics"][name] for name in INCIDENTS}
    return {"totals": totals, **incidents, **found, **judge(said, Lights(folder / "signals.xml"))}


def measure(
    out: Path,
    seeds: str = "1",
    equipped: str = "0.3",
    encode: str = "true",
    runs: str = "unadvised,advised",
    **settings: object,
) -> dict[str, Any]:
    """Nobody listens in the unadvised run, so that is never encoded."""
    given = {
        "trace": False,
        "overwrite": True,
        "v2x_origin": "52.5,13.4",
        **settings,
        "cav_share": 0,
        "v2x": True,
    }
    report: dict[str, Any] = {}
    totals = {run: Counter[str]() for run in runs.split(",")}
    for seed in seeds.split(","):
        for run, total in totals.items():
            chosen = make_settings({**given, "seed": seed, "out": str(out / f"{run}-{seed}")})
            advise = run == "advised"
            found = run_once(chosen, float(equipped), advise, advise and encode == "true")
            total.update(trips := found.pop("totals"))
            found |= _means(trips)
            report |= {f"{seed} {run}: {label}": value for label, value in found.items()}
    means = {run: _means(total) for run, total in totals.items()}
    for label in next(iter(means.values())):
        values = [each[label] for each in means.values()]
        change = f" ({values[-1] / values[0] - 1:+.1%})" if len(values) > 1 and values[0] else ""
        report[f"all seeds: {label}"] = " to ".join(map(str, values)) + change
    return report


def _means(totals: Counter[Any]) -> dict[str, float]:
    return {
        f"{figure} of {kind} vehicles": round(totals[kind, figure] / totals[kind, "vehicles"], 3)
        for kind in ("equipped", "other")
        for figure in ("stops", "delay")
        if totals[kind, "vehicles"]
    }


if __name__ == "__main__":
    run_and_print(measure)
