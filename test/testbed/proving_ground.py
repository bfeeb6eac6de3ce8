"""The example vehicle, its driver and its double in SUMO, on one simulated clock without ROS."""

from dataclasses import dataclass

from traffic_milp.control.factory import make_controller, signals_by_controller
from traffic_milp.field.on_board import Fleet
from traffic_milp.field.outside.bicycle import Bicycle, starting_pose
from traffic_milp.field.outside.driver import DRIVE_PERIOD, Driver
from traffic_milp.field.outside.roads import Roads
from traffic_milp.loop import decide_all
from traffic_milp.sim.running.mirror import Mirror
from traffic_milp.world.snapshot import Snapshot, Vehicle


@dataclass
class Moment:
    snapshot: Snapshot
    car: Vehicle | None
    """As the plant shows it."""
    truth: Vehicle | None
    state: str


def drive_outside(simulation, cut=lambda link, time: False):
    """A moment for each second. `cut` may drop "odometry", "snapshot" or "actuation"."""
    settings, network = simulation.settings, simulation.network
    controllers = {
        name: make_controller(network, signals, settings)
        for name, signals in signals_by_controller(network, settings).items()
    }
    body = Bicycle(starting_pose("car", Roads(network), settings), settings, simulation.time)
    driver = Driver("car", network, settings, commanded=bool(controllers))
    mirror, fleet = Mirror(simulation.plant.api, network, settings), Fleet()
    decisions, state = {}, ""
    while not simulation.finished:
        snapshot = simulation.snapshot()
        car = next((each for each in snapshot.vehicles if each.id == "car"), None)
        yield Moment(snapshot, car, driver.report, state)
        if not cut("snapshot", snapshot.time):
            driver.hear_snapshot(snapshot, snapshot.time)
        fleet.update(each.id for each in snapshot.vehicles if each.is_cav)
        decisions = decide_all(controllers, snapshot, decisions)
        for decision in decisions.values():
            for command in decision.signals:
                simulation.command_signal(command)
            for command in decision.cavs:
                fleet.receive(command, snapshot.time)
        for _ in range(simulation.steps_per_period):
            start = simulation.time
            actuations = {a.vehicle: a for a in fleet.actuate(start, simulation.step_length)}
            if (own := actuations.pop("car", None)) and not cut("actuation", start):
                driver.hear_actuation(own, start)
            for tick in range(round(simulation.step_length / DRIVE_PERIOD)):
                now = start + (tick + 1) * DRIVE_PERIOD
                if not cut("odometry", now):
                    driver.hear_odometry(body.pose, now - DRIVE_PERIOD)
                drive = driver.drive(now)
                state = drive.state
                body.command(drive.speed, drive.yaw_rate, now)
                if driver.report:
                    mirror.hear(driver.report, now)
            mirror.update(start + simulation.step_length)
            simulation.advance(actuations.values())
    simulation.notes["rejected_outside_reports"] = mirror.rejected
