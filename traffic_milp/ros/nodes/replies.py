"""The bridge's ears: commands for the cabinets, efforts, actuations, and who is there."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from traffic_milp import msg
from traffic_milp.field.inbox import TICK
from traffic_milp.field.on_board import TOP_SPEED
from traffic_milp.ros import names, topics
from traffic_milp.ros.messages.packing import actuation_from, pass_actuation_from
from traffic_milp.ros.messages.unpacking import (
    cav_commands_from,
    effort_from,
    inference_from,
    passes_from,
    valuations_from,
)
from traffic_milp.ros.nodes.cabinet_link import CabinetLink
from traffic_milp.ros.nodes.realtime import MISSED_DEADLINE
from traffic_milp.ros.nodes.roll_call import RollCall
from traffic_milp.ros.process.diagnostics import name_prefix, rejections_in
from traffic_milp.ros.topics import Topic
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation


class Replies:
    """Collects what the other nodes send during each control period."""

    def __init__(
        self, node: Node, simulation: Simulation, controllers: Sequence[str], run: str
    ) -> None:
        self.link = CabinetLink(simulation.cabinets, simulation.settings)
        self.nodes_heard: set[str] = set()
        self.late: list[str] = []
        """The controllers that missed the last period's deadline."""
        self.missed_deadlines = 0
        self.missed_actuations = 0
        self._node, self._simulation, self._run = node, simulation, run
        self._controllers = controllers
        self._step = 0
        self._cav_answers = RollCall()
        self._pass_answers = RollCall()
        self._efforts: dict[str, msg.Effort] = {}
        self._details: dict[str, msg.EffortDetails] = {}
        self._prices: dict[str, msg.Prices] = {}
        self._forecasters: set[str] = set()
        self._cavs: dict[str, None] = {}
        self._actuations: dict[str, Actuation] = {}
        self._rejected_actuations = 0
        self._rejected_on_board: dict[str, Counter[str]] = {}
        topics.SIGNAL_COMMANDS.subscribe(
            node, lambda batch: self.link.receive(batch, simulation.time)
        )
        topics.EFFORT_DETAILS.subscribe(node, self._on_details)
        topics.PRICES.subscribe(node, self._on_prices)
        topics.FORECASTS.subscribe(node, self._on_forecasts)
        topics.CAV_COMMANDS.subscribe(node, self._on_cav_commands)
        topics.EFFORTS.subscribe(node, self._on_effort)
        topics.CAV_ACTUATION.subscribe(node, lambda sent: self._take(actuation_from(sent), sent))
        topics.DIAGNOSTICS.subscribe(node, self._on_diagnostics)
        if simulation.settings.cav_passes:
            topics.PASS_REQUESTS.subscribe(node, self._on_pass_requests)
            topics.PASS_ACTUATION.subscribe(
                node, lambda sent: self._take(pass_actuation_from(sent), sent.actuation)
            )

    @property
    def lacks_actuations(self) -> bool:
        return len(self._actuations) < len(self._cavs)

    def silent_controllers(self) -> Iterator[str]:
        yield from (name for name in self._controllers if name not in self._efforts)
        yield from self.link.answers.missing(self._step, self._controllers)
        yield from self._cav_answers.missing(self._step, self._controllers)
        if self._simulation.settings.cav_passes:
            yield from self._pass_answers.missing(self._step, self._controllers)
        yield from self._awaited_on(topics.EFFORT_DETAILS, self._details)
        yield from self._awaited_on(topics.PRICES, self._prices)
        yield from self._awaited_on(topics.FORECASTS, self._forecasters)

    def open_period(self, cavs: Iterable[str]) -> None:
        self._step = self._simulation.step
        self.link.answers.move_to(self._step)
        self._cav_answers.move_to(self._step)
        self._pass_answers.move_to(self._step)
        self._efforts, self._details, self._prices = {}, {}, {}
        self._forecasters = set()
        self._cavs = dict.fromkeys(cavs)

    def take_actuations(self) -> list[Actuation]:
        """Those for the step that is about to be made. A CAV without one drives itself."""
        actuations, self._actuations = self._actuations, {}
        self.missed_actuations += len(self._cavs) - len(actuations)
        return [actuations[cav] for cav in self._cavs if cav in actuations]

    def close_period(self) -> None:
        efforts = {
            name: effort_from(self._efforts[name], self._details.get(name))
            for name in self._controllers
            if name in self._efforts
        }
        self._simulation.log_decisions(self._step, efforts)
        for name in (name for name in self._controllers if name in self._details):
            self._simulation.log_inference(self._step, inference_from(self._details[name]))
        for name in (name for name in self._controllers if name in self._prices):
            self._simulation.log_valuations(self._step, valuations_from(self._prices[name]))
        overran = (name for name, effort in efforts.items() if effort.outcome == MISSED_DEADLINE)
        self.late = sorted({*self.silent_controllers(), *overran})
        self.missed_deadlines += len(self.late)

    def notes(self) -> dict[str, Any]:
        """For the run's summary."""
        return {
            "rejected_cav_commands": dict(sum(self._rejected_on_board.values(), Counter())),
            "rejected_actuations": self._rejected_actuations,
            "missed_deadlines": self.missed_deadlines,
            "missed_actuations": self.missed_actuations,
        }

    def _awaited_on(self, optional: Topic, heard: Collection[str]) -> list[str]:
        lacking = [name for name in self._controllers if name not in heard]
        return lacking if lacking and len(heard) < optional.count_publishers(self._node) else []

    def _on_cav_commands(self, batch: msg.CavCommands) -> None:
        if self._cav_answers.take(batch) and batch.step == self._step:
            self._simulation.log_plans(cav_commands_from(batch))

    def _on_pass_requests(self, batch: msg.PassRequests) -> None:
        if self._pass_answers.take(batch):
            for request in passes_from(batch.requests):
                self._simulation.cabinets.ask_pass(request)

    def _on_effort(self, message: msg.Effort) -> None:
        if message.step == self._step and 0 <= message.milliseconds < 1e9:
            self._efforts[message.controller] = message

    def _on_details(self, message: msg.EffortDetails) -> None:
        if (message.run, message.step) == (self._run, self._step):
            self._details[message.controller] = message

    def _on_prices(self, message: msg.Prices) -> None:
        if (message.run, message.step) == (self._run, self._step):
            self._prices[message.controller] = message

    def _on_forecasts(self, message: msg.Forecasts) -> None:
        is_due = message.step == self._step
        if message.run != self._run or (is_due and message.controller in self._forecasters):
            return
        self.link.receive_forecasts(message, self._simulation.time)
        if is_due:
            self._forecasters.add(message.controller)

    def _take(self, actuation: Actuation, message: msg.CavActuation) -> None:
        now = self._simulation.time
        if message.time < now - TICK:
            return  # overtaken by the plant, which has asked again
        is_due = message.time <= now + TICK and message.vehicle in self._cavs
        if is_due and 0 <= message.speed <= TOP_SPEED:
            self._actuations[message.vehicle] = actuation
        else:
            self._rejected_actuations += 1

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        prefix = name_prefix(self._node)
        for report in message.status:
            runs = {pair.value for pair in report.values if pair.key == "run"}
            if not report.name.startswith(prefix) or runs - {self._run}:
                continue  # of another graph, or of the run before a reset
            self.nodes_heard.add(report.name.removeprefix(prefix))
            if report.name == prefix + names.ONBOARD:
                self._rejected_on_board[report.hardware_id] = rejections_in(report)
