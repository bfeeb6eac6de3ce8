"""`recorder`: every topic into the run's bag/."""

import logging
import re
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import deserialize_message

from traffic_milp import msg
from traffic_milp.errors import InputError
from traffic_milp.ros import testbed_topics, topics
from traffic_milp.ros.bags.user_topics import published_topic
from traffic_milp.ros.bags.writer import BagWriter
from traffic_milp.ros.installation import message_definition
from traffic_milp.ros.messages.screening import LAST_TIME
from traffic_milp.ros.messages.transforms import fixed_transforms, moving_transforms
from traffic_milp.ros.messages.unpacking import network_from
from traffic_milp.ros.names import RECORDER
from traffic_milp.ros.nodes.recorder_readiness import Readiness
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.ros.process.stopping import Stopped
from traffic_milp.ros.testbed_topics import HAS_TF, TF, TF_STATIC
from traffic_milp.ros.topics import Topic
from traffic_milp.settings import Settings

FLUSH_PERIOD = 1.0
SEARCH_PERIOD = 0.1
QUIET_PERIOD = 0.3
LONGEST_DRAIN = 10.0
TF_TYPE = "tf2_msgs/msg/TFMessage"

_UNPUBLISHED = "nobody publishes it yet"

log = logging.getLogger(__name__)


def main(host: Host) -> None:
    runs: deque[msg.Run] = deque(maxlen=1)
    topics.RUN.subscribe(host.node, lambda run: runs.append(run), depth=1)
    host.spin(until=lambda: bool(runs))
    while True:
        with host.one_run():
            _record(host, runs)


def _record(host: Host, runs: deque[msg.Run]) -> None:
    """Until another run begins, which gets a bag of its own."""
    run = runs[0]
    with closing(BagWriter(_bag_path(run, host.settings), message_definition)) as bag:
        recorder = Recorder(host, bag, run.id)
        try:
            host.spin(until=lambda: runs[0].id != run.id)
        except Stopped:
            recorder.drain()
            raise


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
    unused = [topics.LIGHTS, topics.LOCAL_PLANS] if settings.plant == "sumo" else []
    if not settings.cav_passes:
        unused += [topics.PASS_REQUESTS, topics.PASSES, topics.PASS_ACTUATION]
    for topic in vars(topics).values():
        if isinstance(topic, Topic) and topic not in unused:
            yield topic
    yield from testbed_topics.recorded_topics(settings)


class Recorder:
    """Writes messages as they came off the wire, under their topics' full names."""

    def __init__(self, host: Host, bag: BagWriter, run: str) -> None:
        self._host, self._bag, self._run = host, bag, run
        self._readiness = Readiness(host.node, host.settings)
        self._is_ready = False
        self._makes_tf = False
        self._names: dict[Topic, str] = {}
        self._unrecorded = dict.fromkeys(host.settings.record_topics, _UNPUBLISHED)
        for topic in _recorded_topics(host.settings):
            self._add(topic, topic.ros_name)
        host.every(FLUSH_PERIOD, bag.flush)
        self._search = host.every(SEARCH_PERIOD, self._find_user_topics)
        self._diagnostics = Diagnostics(host.node, self._report)

    def _add(self, topic: Topic, ros_name: str) -> None:
        node = self._host.node
        name = node.resolve_topic_name(ros_name)
        if name in self._names.values():
            return
        kind = _type_name(topic.type) if topic.type else TF_TYPE
        self._bag.add_topic(name, kind, topic.depth, topic.latched, topic.reliable)
        self._names[topic] = name
        if topic in (TF, TF_STATIC) and not HAS_TF:
            self._makes_tf = True
        else:
            callback, qos = partial(self._on_message, topic, name), topic.qos(topics.BACKLOG)
            node.create_subscription(topic.type, ros_name, callback, qos, raw=True)

    def _find_user_topics(self) -> None:
        for name in [name for name, why in self._unrecorded.items() if why == _UNPUBLISHED]:
            try:
                if topic := published_topic(self._host.node, name):
                    self._add(topic, name)
                    del self._unrecorded[name]
            except InputError as error:
                self._unrecorded[name] = str(error)
                log.warning("not recording %s: %s", name, error)
        if _UNPUBLISHED not in self._unrecorded.values():
            self._search.cancel()

    def drain(self) -> None:
        """Take what is still queued: the run's last steps."""
        executor = self._host.node.executor  # the host refuses to spin once it is asked to stop
        written, give_up = -1, time.monotonic() + LONGEST_DRAIN
        while executor and self._bag.messages > written and time.monotonic() < give_up:
            written, quiet = self._bag.messages, time.monotonic() + QUIET_PERIOD
            while self._bag.messages == written and time.monotonic() < quiet:
                executor.spin_once(QUIET_PERIOD)

    def _on_message(self, topic: Topic, name: str, data: bytes) -> None:
        self._bag.write(name, data)
        if not self._is_ready and topic in self._readiness.evidence:
            self._check_ready(topic, deserialize_message(data, topic.type))
        if self._makes_tf and topic in (topics.NETWORK, topics.VEHICLES):
            self._write_tf(deserialize_message(data, topic.type))

    def _check_ready(self, topic: Topic, message: Any) -> None:
        self._is_ready = self._readiness.note(topic, message)
        if self._is_ready:
            self._find_user_topics()
            self._diagnostics.publish()

    def _write_tf(self, message: msg.Network | msg.Vehicles) -> None:
        """Nobody can publish TF without tf2_msgs, but rosbags has its definition."""
        if isinstance(message, msg.Network):
            fixed = fixed_transforms(network_from(message), self._host.settings)
            self._bag.write_fields(self._names[TF_STATIC], transforms=fixed)
        elif 0 <= message.time <= LAST_TIME:
            moving = moving_transforms(message.vehicles, message.time)
            self._bag.write_fields(self._names[TF], transforms=moving)

    def _report(self) -> Iterator[DiagnosticStatus]:
        if self._is_ready or self._host.settings.plant == "external":
            warning = "; ".join(f"{name}: {why}" for name, why in self._unrecorded.items())
            yield status(RECORDER, warning, messages=self._bag.messages, run=self._run)


def _type_name(message_type: type) -> str:
    return f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"
