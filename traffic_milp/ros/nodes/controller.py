"""An ITC or the CTC as a node: it answers every snapshot, by the deadline if there is one."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_milp.control.factory import is_plug_in
from traffic_milp.control.retuning import Retuned
from traffic_milp.field.reckoning import looked_ahead
from traffic_milp.loop import timed_decision
from traffic_milp.ros import topics
from traffic_milp.ros.messages.packing import (
    decision_messages,
    effort_details_message,
    forecasts_message,
    pass_requests_message,
    prices_message,
)
from traffic_milp.ros.nodes.realtime import MISSED_DEADLINE, Latency, stand_in
from traffic_milp.ros.nodes.tuning import Tuning
from traffic_milp.ros.process.diagnostics import status
from traffic_milp.ros.process.host import Host, steady_timer
from traffic_milp.ros.process.parameters import SettingsNode
from traffic_milp.ros.process.worker import Worker
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Announcement, Decision
from traffic_milp.world.network import Network
from traffic_milp.world.snapshot import Snapshot

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Question:
    """A snapshot, and the terms on which the plant asks."""

    snapshot: Snapshot
    announcements: Sequence[Announcement]
    arrived: float
    """On the monotonic clock."""
    step_length: float
    is_lockstep: bool


class ControllerNode:
    """The controller runs in the worker's thread, so this one can keep the deadline."""

    def __init__(self, host: Host, node: SettingsNode, name: str, worker: Worker) -> None:
        self.name = name
        self.tuning = Tuning(
            node, name, host.settings if node is host.node else node.read_settings()
        )
        self._host, self._node, self._worker = host, node, worker
        self._made: tuple[Network, Retuned] | None = None
        self._living: Retuned | None = None
        """The one that is yet to be told of its run's end. Only the worker's thread changes it."""
        self._run = ""
        self._starts = 0
        self._unanswered: Question | None = None
        self._is_deciding = False
        self._newest = Decision()
        self._sent: Sequence[Any] = ()
        self._outcome = ""
        self._counts = dict.fromkeys(("answers", "fallbacks", "missed_deadlines"), 0)
        self._latency = Latency(host.settings.deadline)
        self._publishers = {
            topic.type: topic.publisher(node)
            for topic in (
                *([topics.PASS_REQUESTS] if host.settings.cav_passes else []),
                topics.PRICES,
                topics.FORECASTS,
                topics.ANNOUNCEMENTS,
                topics.CAV_COMMANDS,
                topics.SIGNAL_COMMANDS,
                topics.EFFORT_DETAILS,
                topics.EFFORTS,
            )
        }
        self._deadline = steady_timer(node, host.settings.deadline, self._on_deadline)
        self._deadline.cancel()

    @property
    def is_ready(self) -> bool:
        return self._made is not None

    def start(self, run: str, network: Network, signals: Sequence[str]) -> None:
        """Begin a run with a new controller. Making one can take many seconds."""

        def on_made(start: int, controller: Retuned) -> None:
            if start == self._starts:
                self._made, self._newest = (network, controller), Decision()
                self.tuning.controller = controller
                self._decide()

        self._made, self._unanswered, self._sent = None, None, ()
        self._run, self._starts = run, self._starts + 1
        make = partial(self._replace, network, signals, self.tuning.start(run))
        self._worker.submit(make, partial(on_made, self._starts))

    @property
    def awaits_end(self) -> bool:
        """A plug-in that is still being made may turn out to."""
        living = self._living
        return living.awaits_end if living else is_plug_in(self._host.settings)

    def end_run(self) -> None:
        """In the worker's thread. An error is logged, since the others must still be told."""
        living, self._living = self._living, None
        try:
            if living:
                living.end_run()
        except Exception:
            log.exception("end_run() of controller %s has failed", self.name)

    def ask(self, question: Question) -> None:
        self._on_deadline()  # a plant that moves on waits no longer
        self._unanswered, self._sent = question, ()
        if not question.is_lockstep:
            self._deadline.reset()
        self._decide()

    def resend(self) -> None:
        """The plant has asked again. Prices and announcements are latched, and need no copy."""
        for message in self._sent[2:]:
            if hasattr(message, "resent"):
                message.resent = True
            self._publishers[type(message)].publish(message)

    def status(self, rejected: Mapping[str, int], input_fault: str) -> DiagnosticStatus:
        warning = input_fault or (self._outcome if self._outcome.startswith("fallback") else "")
        failed = self._newest.inference.failed_loops if self._newest.inference else {}
        warning = warning or "; ".join(f"loop {name} is {why}" for name, why in failed.items())
        return status(
            self._node.get_name(),
            warning if self.is_ready else "starting",
            rejected,
            decision_ms=round(self._newest.effort.milliseconds, 1),
            **self._counts,
        )

    def _replace(self, network: Network, signals: Sequence[str], settings: Settings) -> Retuned:
        self.end_run()
        self._living = Retuned(network, self.name, signals, settings)
        return self._living

    def _decide(self) -> None:
        question = self._unanswered
        if question is None or self._made is None or self._is_deciding:
            return
        (network, controller), snapshot = self._made, question.snapshot
        if not question.is_lockstep and (lead := self._latency.lead(question.step_length)):
            snapshot = looked_ahead(snapshot, lead, network)
        self.tuning.prepare(controller, snapshot.step)
        self._is_deciding = True
        job = partial(timed_decision, controller, snapshot, question.announcements)
        self._worker.submit(job, partial(self._on_decided, question), is_urgent=True)

    def _on_decided(self, question: Question, decision: Decision) -> None:
        self._is_deciding, self._newest = False, decision
        if not question.is_lockstep:
            self._latency.add(time.monotonic() - question.arrived)
        if question is self._unanswered:
            self._answer(question, decision)
        self._decide()

    def _on_deadline(self) -> None:
        question = self._unanswered
        if question is None:
            return
        milliseconds = (time.monotonic() - question.arrived) * 1000
        self._answer(question, stand_in(self._newest, question.snapshot.step, milliseconds))
        if 0 < self._host.patience < self._worker.urgent_seconds:
            self._host.give_up(f"{self._node.get_name()} has hung in a decision")

    def _answer(self, question: Question, decision: Decision) -> None:
        self._deadline.cancel()
        self._unanswered, self._outcome = None, decision.effort.outcome
        announced, *commands, effort = decision_messages(decision, self.name, question.snapshot)
        if self._host.settings.cav_passes:
            commands.append(pass_requests_message(decision, effort))
        details = effort_details_message(decision.effort, effort, self._run, decision.inference)
        prices = prices_message(decision, effort, self._run)
        forecasts = forecasts_message(decision, effort, self._run)
        self._sent = (prices, announced, forecasts, *commands, details, effort)
        for message in self._sent:
            self._publishers[type(message)].publish(message)
        self._counts["answers"] += 1
        self._counts["fallbacks"] += self._outcome.startswith("fallback")
        self._counts["missed_deadlines"] += self._outcome == MISSED_DEADLINE
