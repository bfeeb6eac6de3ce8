"""Writing a bag that survives its writer's death."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rosbags.interfaces import (
    Connection,
    Nodetype,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.rosbag2.storage_mcap import McapWriter
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from traffic_milp.errors import InputError

_FOR_EVER = QosTime(9223372036, 854775807)


def new_bag(path: Path) -> Writer:
    """Not yet open. Version 9 is that of Jazzy and Kilted."""
    writer = Writer(path, version=9, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    return writer


class BagWriter:
    """`definitions` gives the .msg text of each type that rosbags does not know."""

    def __init__(self, path: Path, definitions: Callable[[str], str]) -> None:
        self.messages = 0
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._definitions = definitions
        self._connections: dict[str, Connection] = {}
        self._clock_offset = time.time_ns() - time.monotonic_ns()
        self._writer = new_bag(path)
        self._writer.open()

    def add_topic(self, name: str, kind: str, depth: int, latched: bool, reliable: bool) -> None:
        self._learn(kind)
        qos = Qos(
            history=QosHistory.KEEP_LAST,
            depth=depth,
            reliability=QosReliability.RELIABLE if reliable else QosReliability.BEST_EFFORT,
            durability=QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
            deadline=_FOR_EVER,
            lifespan=_FOR_EVER,
            liveliness=QosLiveliness.AUTOMATIC,
            liveliness_lease_duration=_FOR_EVER,
            avoid_ros_namespace_conventions=False,
        )
        self._connections[name] = self._writer.add_connection(
            name, kind, typestore=self._types, offered_qos_profiles=[qos]
        )

    def write(self, topic: str, data: bytes | memoryview) -> None:
        """A serialised message, stamped with a wall clock that never steps back."""
        now = time.monotonic_ns() + self._clock_offset
        self._writer.write(self._connections[topic], now, data)
        self.messages += 1

    def write_fields(self, topic: str, **fields: Any) -> None:
        kind = self._connections[topic].msgtype
        self.write(topic, self._types.serialize_cdr(self._types.types[kind](**fields), kind))

    def flush(self) -> None:
        """Hand everything to the operating system. rosbags would wait for a megabyte."""
        storage = self._writer.storage
        if isinstance(storage, McapWriter) and storage.chunk.msgs:
            storage.close_chunk()
            storage.bio.flush()

    def close(self) -> None:
        self._writer.close()

    def _learn(self, kind: str) -> None:
        if kind in self._types.types:
            return
        try:
            types = get_types_from_msg(self._definitions(kind), kind)
        except TypesysError:
            raise InputError(f"rosbags cannot read the definition of {kind}") from None
        fields: Any = types[kind][1]
        for _, (form, details) in fields:
            if form in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                (form, details), _ = details
            if form == Nodetype.NAME:
                self._learn(str(details))
        self._types.register(types)
