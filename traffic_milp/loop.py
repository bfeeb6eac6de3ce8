"""The control loop in one process: snapshot, decisions, commands, and a second of traffic."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter

from traffic_milp.control.factory import make_controller, signals_by_controller
from traffic_milp.field.on_board import Fleet
from traffic_milp.field.radio import Downlink, Uplink
from traffic_milp.settings import Settings
from traffic_milp.simulation import Simulation, Summary
from traffic_milp.world.commands import Announcement, Controller, Decision
from traffic_milp.world.snapshot import Snapshot

Progress = Callable[[float, float | None], None]
"""Takes the simulated seconds so far, and their total if that is known."""

Observer = Callable[[Snapshot, Mapping[str, Decision]], None]
"""Takes each snapshot as the controllers saw it, and their answers by their names."""


def run(
    settings: Settings, *, progress: Progress | None = None, observer: Observer | None = None
) -> Summary:
    """Run a scenario to its end, write its folder, and give its summary."""
    with Simulation(settings) as simulation:
        drive(simulation, progress=progress, observer=observer)
    return simulation.summary


def drive(
    simulation: Simulation, *, progress: Progress | None = None, observer: Observer | None = None
) -> None:
    """Step a simulation to its end, under the controllers that its settings name."""
    network = simulation.network
    settings = simulation.settings.model_copy(update={"out": str(simulation.folder)})
    controllers = {
        name: make_controller(network, signals, settings)
        for name, signals in signals_by_controller(network, settings).items()
    }
    uplink, downlink, fleet = Uplink(network, settings), Downlink(settings), Fleet()
    decisions: dict[str, Decision] = {}
    total = None if simulation.end is None else simulation.end - simulation.begin
    try:
        while not simulation.finished:
            if controllers or observer:
                truth = simulation.snapshot()
                fleet.update(vehicle.id for vehicle in truth.vehicles if vehicle.is_cav)
                snapshot = uplink.carry(truth)
                decisions = decide_all(controllers, snapshot, decisions)
                _send(decisions, simulation, downlink)
                if observer:
                    observer(snapshot, decisions)
            for _ in range(simulation.steps_per_period):
                for command in downlink.arrived(simulation.time):
                    fleet.receive(command, simulation.time)
                simulation.advance(fleet.actuate(simulation.time, simulation.step_length))
            if progress:
                progress(simulation.time - simulation.begin, total)
    finally:
        simulation.notes["rejected_cav_commands"] = dict(fleet.rejected)


def decide_all(
    controllers: Mapping[str, Controller], snapshot: Snapshot, previous: Mapping[str, Decision]
) -> dict[str, Decision]:
    """Each controller's answer, given what the others announced in their `previous` ones."""
    announced = sorted(
        ((name, said) for name, decision in previous.items() for said in decision.announcements),
        key=lambda pair: pair[1].signal,
    )
    return {
        name: timed_decision(controller, snapshot, [said for by, said in announced if by != name])
        for name, controller in controllers.items()
    }


def timed_decision(
    controller: Controller, snapshot: Snapshot, announcements: Sequence[Announcement]
) -> Decision:
    """The controller's answer, with the time that it took in `effort.milliseconds`."""
    start = perf_counter()
    decision = controller.decide(snapshot, announcements)
    milliseconds = (perf_counter() - start) * 1000
    return replace(decision, effort=replace(decision.effort, milliseconds=milliseconds))


def _send(decisions: Mapping[str, Decision], simulation: Simulation, downlink: Downlink) -> None:
    for decision in decisions.values():
        for command in decision.signals:
            simulation.command_signal(command)
        downlink.send(decision.cavs, simulation.time)
        simulation.log_plans(decision.cavs)
    simulation.log_decisions(simulation.step, {name: d.effort for name, d in decisions.items()})
