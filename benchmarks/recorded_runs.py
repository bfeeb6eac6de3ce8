"""For the benchmarks that launch a graph, record it, and judge the bag."""

import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.highlevel import AnyReader


def bag_messages(folder: Path, *prefixes: str) -> Iterator[tuple[str, float, Any]]:
    """On the topics that start so: each with its topic, and when it came by the wall clock."""
    with AnyReader([folder / "bag"]) as reader:
        wanted = [each for each in reader.connections if each.topic.startswith(prefixes)]
        for connection, received, data in reader.messages(wanted):
            yield connection.topic, received * 1e-9, reader.deserialize(data, connection.msgtype)


def run_and_print(measure: Callable[..., Mapping[str, Any]]) -> None:
    """Call `measure(out, **arguments)` with the command line's name:=value words."""
    given = dict(word.split(":=", 1) for word in sys.argv[1:])
    with TemporaryDirectory() as scratch:
        out = Path(given.pop("out", f"{scratch}/run"))
        for label, value in measure(out, **given).items():
            print(f"{label:<39} {value}")
