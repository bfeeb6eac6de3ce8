"""`recorder`: every topic into the run's bag/."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import deserialize_message

from traffic_milp import msg
from traffic_milp.ros import testbed_topics, topics
from traffic_milp.ros.bags.writer import BagWriter
from traffic_milp.ros.installation import shared_file
from traffic_milp.ros.messages.screening import LAST_TIME
from traffic_milp.ros.messages.transforms import fixed_transforms, moving_transforms
from traffic_milp.ros.messages.unpacking import network_from
from traffic_milp.ros.names import RECORDER
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.ros.testbed_topics import HAS_TF, TF, TF_STATIC, VehicleTopics
from traffic_milp.ros.topics import Topic
from traffic_milp.settings import Settings

FLUSH_PERIOD = 1.0
QUIET_PERIOD = 0.3
LONGEST_DRAIN = 10.0
TF_TYPE = "tf2_msgs/msg/TFMessage"

_QUESTION = (topics.RUN, topics.NETWORK, topics.VEHICLES, topics.SIGNALS, topics.TICK)
_ANSWER = (topics.ANNOUNCEMENTS, topics.SIGNAL_COMMANDS, topics.CAV_COMMANDS, topics.EFFORTS)

log = logging.getLogger(__name__)


def main(host: Host) -> None:
    runs: list[msg.Run] = []
    topics.RUN.subscribe(host.node, runs.append, depth=1)
    host.spin(until=lambda: bool(runs))
    definitions = shared_file("msg/Run.msg").parent.glob("*.msg")
    with closing(BagWriter(_bag_path(runs[0], host.settings), definitions)) as bag:
        recorder = Recorder(host, bag)
        try:
            host.spin()
        finally:
            recorder.drain()


def _bag_path(run: msg.Run, settings: Settings) -> Path:
    """After a restart, a further bag goes inside the first."""
    bag = Path(run.folder, "bag")
    if not (run.folder and bag.parent.is_dir()):  # the plant is not SUMO, or is on another host
        name = f"bag-{re.sub('[^A-Za-z0-9]', '', run.id)[:12]}"
        bag = Path(settings.out or "runs").expanduser() / name
        log.warning("recording in %s", bag)
    further = (bag / f"part{number}" for number in count(2))
    return next(path for path in further if not path.exists()) if bag.exists() else bag


def _recorded_topics(settings: Settings) -> Iterator[Topic]:
    yield from (topic for topic in vars(topics).values() if isinstance(topic, Topic))
    if settings.outside_vehicles:
        yield testbed_topics.OUTSIDE_VEHICLES
    for name in settings.waypoints:
        yield from vars(VehicleTopics.of(name)).values()
    if settings.markers or settings.rviz:
        yield from (*testbed_topics.MARKERS, TF, TF_STATIC)


class Recorder:
    """Writes messages as they came off the wire, stamped with the wall clock."""

    def __init__(self, host: Host, bag: BagWriter) -> None:
        self._host, self._bag = host, bag
        self._heard: set[tuple[Topic, str]] = set()
        self._awaited: list[str] = []
        self._is_ready = False
        self._makes_tf = False
        for topic in _recorded_topics(host.settings):
            name = _type_name(topic.type) if topic.type else TF_TYPE
            bag.add_topic(topic.name, name, topic.depth, topic.latched, topic.reliable)
            if topic in (TF, TF_STATIC) and not HAS_TF:
                self._makes_tf = True
            else:
                callback = partial(self._on_message, topic)
                qos = topic.qos(topics.BACKLOG)
                host.node.create_subscription(topic.type, topic.name, callback, qos, raw=True)
        host.node.create_timer(FLUSH_PERIOD, bag.flush)
        self._diagnostics = Diagnostics(host.node, self._report)

    def drain(self) -> None:
        """Take what is still queued: the run's last steps."""
        executor = self._host.node.executor  # the host refuses to spin once it is asked to stop
        written, give_up = -1, time.monotonic() + LONGEST_DRAIN
        while executor and self._bag.messages > written and time.monotonic() < give_up:
            written, quiet = self._bag.messages, time.monotonic() + QUIET_PERIOD
            while self._bag.messages == written and time.monotonic() < quiet:
                executor.spin_once(QUIET_PERIOD)

    def _on_message(self, topic: Topic, data: bytes) -> None:
        self._bag.write(topic.name, data)
        if not self._is_ready and topic in (*_QUESTION, *_ANSWER):
            self._check_ready(topic, deserialize_message(data, topic.type))
        if self._makes_tf and topic in (topics.NETWORK, topics.VEHICLES):
            self._write_tf(deserialize_message(data, topic.type))

    def _check_ready(self, topic: Topic, message: Any) -> None:
        """The plant stays at step 0 until this node has shown that it hears every publisher."""
        self._heard.add((topic, getattr(message, "controller", "")))
        if topic is topics.TICK:
            self._awaited = message.awaited if message.step == 0 else []
        needed = {(each, "") for each in _QUESTION}
        needed |= {(each, controller) for each in _ANSWER for controller in self._awaited}
        self._is_ready = needed <= self._heard
        if self._is_ready:
            self._diagnostics.publish()

    def _write_tf(self, message: msg.Network | msg.Vehicles) -> None:
        """Nobody can publish TF without tf2_msgs, but rosbags has its definition."""
        if isinstance(message, msg.Network):
            fixed = fixed_transforms(network_from(message), self._host.settings)
            self._bag.write_fields(TF_STATIC.name, transforms=fixed)
        elif 0 <= message.time <= LAST_TIME:
            moving = moving_transforms(message.vehicles, message.time)
            self._bag.write_fields(TF.name, transforms=moving)

    def _report(self) -> Iterator[DiagnosticStatus]:
        if self._is_ready or self._host.settings.plant == "external":
            yield status(RECORDER, messages=self._bag.messages)


def _type_name(message_type: type) -> str:
    return f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"
