"""Whether the recorder hears every publisher. The plant stays at step 0 until it does."""

import logging
import time
from typing import Any

from rclpy.node import Node

from traffic_milp.ros import names, topics
from traffic_milp.ros.process.diagnostics import name_prefix
from traffic_milp.ros.testbed_topics import ROAD_MARKERS
from traffic_milp.ros.topics import Topic
from traffic_milp.settings import Settings

MARKERS_PATIENCE = 20.0
"""Seconds. A run does not need its markers, and `nodes` may have left them out."""

_QUESTION = (
    topics.RUN,
    topics.NETWORK,
    topics.VEHICLES,
    topics.SIGNALS,
    topics.TICK,
    topics.NETWORK_DETAILS,
    topics.TIMING_SHEETS,
    topics.SNAPSHOT_DETAILS,
)
_ANSWER = (topics.ANNOUNCEMENTS, topics.SIGNAL_COMMANDS, topics.CAV_COMMANDS, topics.EFFORTS)
_OPTIONAL = (topics.EFFORT_DETAILS, topics.PRICES, topics.FORECASTS)

log = logging.getLogger(__name__)


class Readiness:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._answers = (*_ANSWER, topics.PASS_REQUESTS) if settings.cav_passes else _ANSWER
        self.evidence = (
            *(*_QUESTION, *self._answers),
            *(*_OPTIONAL, topics.DIAGNOSTICS, ROAD_MARKERS),
        )
        """The topics whose messages `note` takes."""
        self._heard: set[tuple[Topic, str]] = set()
        self._controllers: list[str] = []
        self._awaits_markers = settings.markers or settings.rviz
        self._markers_due = time.monotonic() + MARKERS_PATIENCE

    def note(self, topic: Topic, message: Any) -> bool:
        """Whether every publisher has now been heard."""
        if topic is topics.DIAGNOSTICS:
            self._heard.update((topic, report.name) for report in message.status)
        else:
            self._heard.add((topic, getattr(message, "controller", "")))
        if topic is topics.TICK:
            self._controllers = message.awaited if message.step == 0 else []
        return self._hears_control_loop() and not self._waits_for_markers()

    def _hears_control_loop(self) -> bool:
        needed = {(each, "") for each in _QUESTION}
        needed |= {(each, name) for each in self._answers for name in self._controllers}
        if self._controllers:  # no CAV may be on the road yet, so no actuation can be awaited
            needed.add((topics.DIAGNOSTICS, name_prefix(self._node) + names.ONBOARD))
        return needed <= self._heard and all(map(self._hears_senders_of, _OPTIONAL))

    def _hears_senders_of(self, topic: Topic) -> bool:
        senders = min(len(self._controllers), topic.count_publishers(self._node))
        return sum(each is topic for each, _ in self._heard) >= senders

    def _waits_for_markers(self) -> bool:
        if not self._awaits_markers or (ROAD_MARKERS, "") in self._heard:
            return False
        if time.monotonic() < self._markers_due:
            return True
        log.warning("recording without waiting any longer for %s", names.MARKERS)
        return False
