"""What a node says of itself on /diagnostics."""

import os
import socket
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from traffic_milp.ros import topics
from traffic_milp.ros.process.host import steady_timer

PERIOD = 1.0
_REJECTED = "rejected_"


class Diagnostics:
    """Publishes the statuses that `report` gives, every second of the wall clock."""

    def __init__(self, node: Node, report: Callable[[], Iterable[DiagnosticStatus]]) -> None:
        self._node = node
        self._report = report
        self._publisher = topics.DIAGNOSTICS.publisher(node)
        steady_timer(node, PERIOD, self.publish)

    def publish(self) -> None:
        message = DiagnosticArray(status=list(self._report()))
        for each in message.status:
            each.name = name_prefix(self._node) + each.name
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)


def name_prefix(node: Node) -> str:
    """All graphs share /diagnostics, so a status bears its namespace: `lab1/onboard`."""
    return f"{node.get_namespace()}/".lstrip("/")


def status(
    name: str, warning: str = "", rejected: Mapping[str, int] | None = None, **figures: float | str
) -> DiagnosticStatus:
    """Counts run from the start of the process, which `hardware_id` names."""
    figures |= {_REJECTED + reason: count for reason, count in (rejected or {}).items()}
    return DiagnosticStatus(
        level=DiagnosticStatus.WARN if warning else DiagnosticStatus.OK,
        name=name,
        message=warning or "ok",
        hardware_id=f"{socket.gethostname()}:{os.getpid()}",
        values=[KeyValue(key=key, value=str(value)) for key, value in figures.items()],
    )


def rejections_in(report: DiagnosticStatus) -> Counter[str]:
    return Counter(
        {
            pair.key.removeprefix(_REJECTED): int(pair.value)
            for pair in report.values
            if pair.key.startswith(_REJECTED) and pair.value.isdecimal() and len(pair.value) < 20
        }
    )
