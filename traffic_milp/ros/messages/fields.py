"""Copying a dataclass into the message that has the same field names."""

from array import array
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

FRAME = "map"

# rclpy does not check types: an int in a float64 field would cross the wire as garbage.
_COERCIONS: Mapping[str, Callable[[Any], Any]] = {
    "boolean": bool,
    "double": float,
    "int32": int,
    "int64": int,
    "string": str,
    "sequence<double>": lambda numbers: array("d", numbers),
    "sequence<int32>": lambda numbers: array("i", map(int, numbers)),
    "sequence<string>": lambda texts: [str(text) for text in texts],
    "sequence<uint8>": lambda numbers: array("B", numbers),
}


def pack(message_type: Any, value: object = None, /, **given: Any) -> Any:
    """A message. Each field that is not `given` is `value`'s attribute, if it has one."""
    message = message_type()
    for name, coerce in _coercions(message_type):
        if name in given:
            setattr(message, name, coerce(given[name]))
        elif hasattr(value, name):
            setattr(message, name, coerce(getattr(value, name)))
    return message


def stamp(time: float) -> Time:
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def header(time: float) -> Header:
    """Stamped with the plant's time."""
    return Header(stamp=stamp(time), frame_id=FRAME)


@cache
def _coercions(message_type: Any) -> list[tuple[str, Callable[[Any], Any]]]:
    types = message_type.get_fields_and_field_types()
    return [(name, _COERCIONS.get(kind, lambda nested: nested)) for name, kind in types.items()]
