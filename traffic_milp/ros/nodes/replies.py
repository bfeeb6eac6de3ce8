"""The bridge's ears: commands for the signal heads, efforts, actuations, and who is there."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from traffic_milp import msg
from traffic_milp.field.inbox import TICK
from traffic_milp.field.on_board import TOP_SPEED
from traffic_milp.field.spat import PhaseAndTiming, SpatReporter
from traffic_milp.ros import names, topics
from traffic_milp.ros.messages.packing import actuation_from
from traffic_milp.ros.messages.unpacking import cav_commands_from, signal_commands_from, unpack
from traffic_milp.ros.nodes.realtime import MISSED_DEADLINE
from traffic_milp.ros.nodes.roll_call import RollCall
from traffic_milp.ros.process.diagnostics import rejections_in
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import Effort
from traffic_milp.world.snapshot import Snapshot


class Replies:
    """Collects what the other nodes send during each control period."""

    def __init__(self, node: Node, simulation: Simulation, controllers: Sequence[str]) -> None:
        self.nodes_heard: set[str] = set()
        self.late: list[str] = []
        """The controllers that missed the last period's deadline."""
        self.missed_deadlines = 0
        self.missed_actuations = 0
        self._simulation = simulation
        self._controllers = controllers
        self._step = 0
        self._signal_answers, self._cav_answers = RollCall(), RollCall()
        self._efforts: dict[str, Effort] = {}
        self._cavs: dict[str, None] = {}
        self._actuations: dict[str, Actuation] = {}
        self._spat: dict[str, SpatReporter] = {}
        self._rejected_actuations = 0
        self._rejected_on_board: dict[str, Counter[str]] = {}
        topics.SIGNAL_COMMANDS.subscribe(node, self._on_signal_commands)
        topics.CAV_COMMANDS.subscribe(node, self._on_cav_commands)
        topics.EFFORTS.subscribe(node, self._on_effort)
        topics.CAV_ACTUATION.subscribe(node, self._on_actuation)
        topics.DIAGNOSTICS.subscribe(node, self._on_diagnostics)

    @property
    def lacks_actuations(self) -> bool:
        return len(self._actuations) < len(self._cavs)

    def silent_controllers(self) -> Iterator[str]:
        yield from (name for name in self._controllers if name not in self._efforts)
        yield from self._signal_answers.missing(self._step, self._controllers)
        yield from self._cav_answers.missing(self._step, self._controllers)

    def open_period(self, cavs: Iterable[str]) -> None:
        self._step = self._simulation.step
        self._signal_answers.move_to(self._step)
        self._cav_answers.move_to(self._step)
        self._efforts = {}
        self._cavs = dict.fromkeys(cavs)

    def take_actuations(self) -> list[Actuation]:
        """Those for the step that is about to be made. A CAV without one drives itself."""
        actuations, self._actuations = self._actuations, {}
        self.missed_actuations += len(self._cavs) - len(actuations)
        return [actuations[cav] for cav in self._cavs if cav in actuations]

    def close_period(self) -> None:
        efforts = {name: self._efforts[name] for name in self._controllers if name in self._efforts}
        self._simulation.log_decisions(self._step, efforts)
        overran = (name for name, effort in efforts.items() if effort.outcome == MISSED_DEADLINE)
        self.late = sorted({*self.silent_controllers(), *overran})
        self.missed_deadlines += len(self.late)

    def signal_timings(self, snapshot: Snapshot) -> dict[str, PhaseAndTiming]:
        return {
            signal: self._reporter(signal).report(state, snapshot.time)
            for signal, state in snapshot.signals.items()
        }

    def notes(self) -> dict[str, Any]:
        """For the run's summary."""
        return {
            "rejected_cav_commands": dict(sum(self._rejected_on_board.values(), Counter())),
            "rejected_actuations": self._rejected_actuations,
            "missed_deadlines": self.missed_deadlines,
            "missed_actuations": self.missed_actuations,
        }

    def _reporter(self, signal: str) -> SpatReporter:
        if signal not in self._spat:
            head, settings = self._simulation.heads.get(signal), self._simulation.settings
            self._spat[signal] = SpatReporter(head.signal if head else None, settings.longest_red)
        return self._spat[signal]

    def _on_signal_commands(self, batch: msg.SignalCommands) -> None:
        if self._signal_answers.take(batch):
            for command in signal_commands_from(batch):
                if self._simulation.command_signal(command):
                    self._reporter(command.signal).command = command

    def _on_cav_commands(self, batch: msg.CavCommands) -> None:
        if self._cav_answers.take(batch) and batch.step == self._step:
            self._simulation.log_plans(cav_commands_from(batch))

    def _on_effort(self, message: msg.Effort) -> None:
        if message.step == self._step and 0 <= message.milliseconds < 1e9:
            self._efforts[message.controller] = unpack(Effort, message)

    def _on_actuation(self, message: msg.CavActuation) -> None:
        now = self._simulation.time
        if message.time < now - TICK:
            return  # overtaken by the plant, which has asked again
        is_due = message.time <= now + TICK and message.vehicle in self._cavs
        if is_due and 0 <= message.speed <= TOP_SPEED:
            self._actuations[message.vehicle] = actuation_from(message)
        else:
            self._rejected_actuations += 1

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for report in message.status:
            self.nodes_heard.add(report.name)
            if report.name == names.ONBOARD:
                self._rejected_on_board[report.hardware_id] = rejections_in(report)
