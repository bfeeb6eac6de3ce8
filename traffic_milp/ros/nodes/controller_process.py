"""A process of controllers. Its first node listens for all, so each message is read once."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_milp import msg
from traffic_milp.control.factory import signals_by_controller
from traffic_milp.errors import InputError
from traffic_milp.ros import names, topics
from traffic_milp.ros.messages.screening import is_sound, screened
from traffic_milp.ros.messages.unpacking import announcements_from, network_from, snapshot_from
from traffic_milp.ros.nodes.controller import ControllerNode, Question
from traffic_milp.ros.process.diagnostics import Diagnostics
from traffic_milp.ros.process.host import Host
from traffic_milp.ros.process.worker import Worker
from traffic_milp.world.commands import Announcement
from traffic_milp.world.network import Network


def main(host: Host) -> None:
    if not host.node.has_parameter("controllers"):
        raise InputError("name the signals, or ctc, in a parameter: -p 'controllers:=[\"ID\"]'")
    first, *others = map(str, host.node.get_parameter("controllers").value)
    worker = Worker(host)
    nodes = [ControllerNode(host, host.node, first, worker)]
    nodes += [
        ControllerNode(host, host.add_node(names.itc_name(id_)), id_, worker) for id_ in others
    ]
    Listener(host, nodes)
    host.watch()
    host.spin()


class Listener:
    """Pairs /vehicles with /signals, adds the announcements, and asks each controller."""

    def __init__(self, host: Host, nodes: Sequence[ControllerNode]) -> None:
        self._host = host
        self._nodes = nodes
        self._run = ""
        self._network: Network | None = None
        self._vehicles: msg.Vehicles | None = None
        self._signals: msg.Signals | None = None
        self._arrived = 0.0
        self._asked_step: int | None = None
        self._everyone: list[str] = []
        self._heard: dict[str, deque[tuple[int, tuple[Announcement, ...]]]] = {}
        """Each controller's last two steps: a quick one is a step ahead of this process."""
        self._rejected: Counter[str] = Counter()
        Diagnostics(host.node, self._report)
        topics.NETWORK.subscribe(host.node, self._on_network, depth=1)
        topics.VEHICLES.subscribe(host.node, self._on_vehicles, depth=1)
        topics.SIGNALS.subscribe(host.node, self._on_signals, depth=1)
        topics.ANNOUNCEMENTS.subscribe(host.node, self._on_announcements)

    def _on_network(self, message: msg.Network) -> None:
        if self._network is not None:
            if message.run == self._run:
                return  # latched again, after a cut link
            self._heard.clear()
        self._run, self._network, self._asked_step = message.run, network_from(message), None
        signals = signals_by_controller(self._network, self._host.settings)
        self._everyone = list(signals)
        for node in self._nodes:
            if node.name not in signals:
                raise InputError(
                    f"the plant's network has no controller {node.name!r}; "
                    "give every host the same scenario and controller"
                )
            node.start(self._network, signals[node.name])
        self._ask()

    def _on_vehicles(self, message: msg.Vehicles) -> None:
        self._vehicles, self._arrived = message, time.monotonic()
        self._ask()

    def _on_signals(self, message: msg.Signals) -> None:
        self._signals = message
        self._ask()

    def _on_announcements(self, message: msg.Announcements) -> None:
        said = announcements_from(message)
        sound = tuple(filter(is_sound, said))
        self._rejected += Counter(announcement=len(said) - len(sound))
        self._heard.setdefault(message.controller, deque(maxlen=2)).append((message.step, sound))
        self._ask()

    def _ask(self) -> None:
        vehicles, signals, network = self._vehicles, self._signals, self._network
        if network is None or vehicles is None or signals is None or vehicles.step != signals.step:
            return
        step = vehicles.step
        # After a restart, what was announced may be gone for good.
        if vehicles.lockstep and self._asked_step == step - 1 and not self._has_heard_all(step - 1):
            return
        self._vehicles = self._signals = None
        if step == self._asked_step:
            for node in self._nodes:
                node.resend()
            return
        snapshot = screened(snapshot_from(vehicles, signals), network, self._rejected)
        if snapshot is None:
            return
        self._asked_step = step
        self._host.watch(is_urgent=not vehicles.lockstep and self._nodes[-1].is_ready)
        announced = self._announced_at(step - 1)
        for node in self._nodes:
            others = [said for by, said in announced if by != node.name]
            node.ask(
                Question(snapshot, others, self._arrived, vehicles.step_length, vehicles.lockstep)
            )

    def _has_heard_all(self, step: int) -> bool:
        return all(
            any(heard >= step for heard, _ in self._heard.get(name, ())) for name in self._everyone
        )

    def _announced_at(self, step: int) -> list[tuple[str, Announcement]]:
        """Who said what, in the order of `loop.decide_all`."""
        announced = [
            (name, said)
            for name in self._everyone
            for said in dict(self._heard.get(name, ())).get(step, ())
        ]
        return sorted(announced, key=lambda pair: pair[1].signal)

    def _report(self) -> Iterator[DiagnosticStatus]:
        return (node.status(self._rejected) for node in self._nodes)
