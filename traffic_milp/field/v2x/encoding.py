"""What MAPEM and SPATEM share: the header, the intersection's identity, and ASN.1's types."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pycrate_asn1dir import ITS_IS

MOST_IDS = 254
"""Of lanes, and of signal groups, in one intersection: 0 and 255 are reserved."""

LARGEST_MESSAGE = 1394
"""Bytes: GeoNetworking carries 1,398, of which BTP's header takes 4."""

Fields = dict[str, Any]

_PROTOCOL_VERSION = 2
_REGION_FOR_TESTS = 0
_MESSAGES = {
    "spat": (4, ITS_IS.SPATEM_PDU_Descriptions.SPATEM),
    "map": (5, ITS_IS.MAPEM_PDU_Descriptions.MAPEM),
}


@dataclass(frozen=True)
class Station:
    """One signal's roadside unit. Its number is also the intersection's id."""

    signal: str
    number: int

    @property
    def identity(self) -> Fields:
        """A SPATEM has the revision of the MAPEM that it goes with, and the map never changes."""
        reference = {"region": _REGION_FOR_TESTS, "id": self.number}
        return {"name": descriptive_name(self.signal), "id": reference, "revision": 0}

    def encode(self, kind: str, body: Fields) -> bytes:
        """`kind` is `spat` or `map`."""
        message_id, message = _MESSAGES[kind]
        header = {"protocolVersion": _PROTOCOL_VERSION, "messageID": message_id}
        return bytes(message.to_uper({"header": {**header, "stationID": self.number}, kind: body}))

    def too_large(self, kind: str, message: bytes) -> str:
        return (
            f"the {kind} of signal {self.signal!r} has {len(message)} bytes, "
            f"and GeoNetworking carries {LARGEST_MESSAGE}"
        )


def signal_group(link: int) -> int:
    """Also the `connectionID` of the link's connections."""
    return link + 1


def descriptive_name(text: str) -> str:
    """At most 63 characters of printable ASCII."""
    return "".join(letter if " " <= letter <= "~" else "?" for letter in text[:63]) or "?"


def bit_string(size: int, bits: Iterable[int] = ()) -> tuple[int, int]:
    """ASN.1 numbers the bits from the left."""
    return sum(1 << (size - 1 - bit) for bit in set(bits)), size
