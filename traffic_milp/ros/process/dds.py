"""Who a graph can hear: this host or the network, and which DDS domain."""

import os
import socket
from hashlib import sha256
from pathlib import Path

from traffic_milp.errors import InputError
from traffic_milp.ros.installation import shared_file

REACH_VARIABLE = "TRAFFIC_MILP_DDS"
"""Carries the setting `dds`, which a process needs before it can read a ROS parameter."""

LAST_SAFE_DOMAIN = 101
"""Higher domains use ports that Linux also hands out at random."""

_OTHER_CONFIGURATION = (
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
)

_claims: dict[tuple[int, str], socket.socket] = {}


def confine_to_loopback(middleware: str) -> None:
    """Unless told otherwise, keep this process's DDS on 127.0.0.1. Call before `rclpy.init`."""
    if os.environ.get(REACH_VARIABLE) == "network":
        return
    for name in _OTHER_CONFIGURATION:
        os.environ.pop(name, None)
    if "fastrtps" not in middleware:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        return
    # Under LOCALHOST, Fast DDS would add an unbound socket and shared memory to the profile.
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
    profile = str(shared_file("config/loopback.xml"))
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = profile
    if "libfastdds" not in Path("/proc/self/maps").read_text(errors="replace"):
        os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = profile  # its name until Jazzy


def own_domain() -> int:
    text = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not text.isdecimal() or int(text) > 232:
        raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to 232, not {text!r}")
    return int(text)


def claim_domain(namespace: str, may_move: bool) -> int:
    """A domain where no other plant on this host has that namespace. It is held until released."""
    wanted = own_domain()
    may_move = may_move and not os.environ.get("ROS_DOMAIN_ID")
    suffix = namespace and f".{sha256(namespace.encode()).hexdigest()[:16]}"
    for domain in range(LAST_SAFE_DOMAIN + 1) if may_move else [wanted]:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0traffic_milp.domain.{domain}{suffix}")  # an abstract name leaves no file
        except OSError:
            claim.close()
        else:
            _claims[domain, namespace] = claim
            return domain
    raise InputError(
        f"another graph is running on ROS domain {wanted}, in the namespace {namespace or '/'}; "
        "set another namespace or ROS_DOMAIN_ID"
    )


def release_domain(domain: int, namespace: str) -> None:
    _claims.pop((domain, namespace)).close()
