"""Reading a bag, whole or cut off, with the message definitions that it carries."""

import logging
import struct
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from traffic_milp.errors import InputError
from traffic_milp.ros.bags.writer import new_bag

# From the MCAP specification. A record is an opcode, a length, and that many bytes.
_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")
_FOOTER, _DATA_END = 0x02, 0x0F
_ENDING = _RECORD.pack(_DATA_END, 4) + bytes(4) + _RECORD.pack(_FOOTER, 20) + bytes(20) + _MAGIC

_LOOKALIKES = ("/pedestrians", "/cabinet_lights")
"""These have the types of /vehicles and /signals."""

log = logging.getLogger(__name__)


class Bag:
    """A run's folder, a rosbag2 folder, or one file of a bag. Use it in a `with` block."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._types = get_typestore(Stores.EMPTY)
        with ExitStack() as undo, self._explained():
            source = _source(path)
            if source.suffix == ".mcap" and source.is_file() and _is_cut_off(source):
                log.warning("%s was cut off; reading what was flushed", source)
                scratch = Path(undo.enter_context(TemporaryDirectory(prefix="traffic-milp-")))
                source = _with_ending(source, scratch / "bag.mcap")
            self._reader = undo.enter_context(Reader(source))
            self._cleanup = undo.pop_all()

    def count(self, topic: str) -> int:
        return sum(each.msgcount for each in self._connections(topic))

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, Any]]:
        """In the order recorded, each with its topic as a graph without a namespace names it."""
        names = {each.id: topic for topic in topics for each in self._connections(topic)}
        connections = [each for each in self._reader.connections if each.id in names]
        with self._explained():
            for connection in connections:
                self._learn(connection)
            for connection, _, data in self._reader.messages(connections) if connections else ():
                yield names[connection.id], self._types.deserialize_cdr(data, connection.msgtype)

    def first(self, topic: str) -> Any:
        """None if the topic has no message."""
        return next((message for _, message in self.messages([topic])), None)

    def copy_to(self, folder: Path) -> int:
        """Write a whole bag, with the index and metadata.yaml that other tools need."""
        if folder.exists():
            raise InputError(f"{folder} exists; name a new folder")
        with self._explained(), new_bag(folder) as writer:
            copies = {}
            for each in self._reader.connections:
                self._learn(each)
                copies[each.id] = writer.add_connection(
                    each.topic,
                    each.msgtype,
                    typestore=self._types,
                    offered_qos_profiles=getattr(each.ext, "offered_qos_profiles", ()),
                )
            for connection, stamp, data in self._reader.messages():
                writer.write(copies[connection.id], stamp, data)
        return self._reader.message_count

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _connections(self, topic: str) -> list[Connection]:
        """Those of this package's types, for one of the graph's topics, wherever it was moved.

        A remapped topic is found by its type, which is named after it: `/cav_commands` has
        `CavCommands`. Of several graphs in one bag, the first is read.
        """
        own = [c for c in self._reader.connections if c.msgtype.startswith("traffic_milp/")]
        anchors = [c.topic for c in own if c.topic.endswith(("/run", "/network"))]
        namespace = anchors[0].rpartition("/")[0] if anchors else ""
        kind = f"traffic_milp/msg/{topic.strip('/').title().replace('_', '')}"
        moved = [c.topic for c in own if c.msgtype == kind and not c.topic.endswith(_LOOKALIKES)]
        for name in (namespace + topic, *moved):
            if found := [each for each in own if each.topic == name]:
                return found
        return []

    def _learn(self, connection: Connection) -> None:
        if connection.msgdef.format != MessageDefinitionFormat.MSG:
            raise InputError(f"{self.path} does not carry the definition of {connection.msgtype}")
        if connection.msgtype not in self._types.types:
            self._types.register(get_types_from_msg(connection.msgdef.data, connection.msgtype))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError):
            raise
        except Exception as error:  # damage shows as an error of zstd, struct, YAML or rosbags
            why = " ".join(str(error).split())[:200]
            raise InputError(f"{self.path} is damaged, or is not a ROS 2 bag: {why}") from None


def _source(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if (path / "bag").is_dir():
        path /= "bag"
    if path.name == "metadata.yaml":
        return path.parent
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return path
    files = sorted(path.glob("*.mcap"))
    if not files:
        raise InputError(f"{path} holds no bag; launch with record:=true to get one")
    if len(files) > 1:
        raise InputError(f"{path} has no metadata.yaml; name one of its .mcap files")
    return files[0]


def _is_cut_off(file: Path) -> bool:
    with file.open("rb") as stream:
        is_mcap = stream.read(len(_MAGIC)) == _MAGIC
        stream.seek(max(file.stat().st_size - len(_MAGIC), 0))
        return is_mcap and stream.read() != _MAGIC


def _with_ending(file: Path, copy: Path) -> Path:
    """The file's whole records, and the ending of an MCAP file that has no index."""
    size = file.stat().st_size
    with file.open("rb") as source, copy.open("wb") as target:
        target.write(source.read(len(_MAGIC)))
        while len(head := source.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode in (0, _DATA_END) or length > size - source.tell():
                break
            target.write(head + source.read(length))
        target.write(_ENDING)
    return copy
