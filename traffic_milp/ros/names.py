"""The names of the graph's nodes."""

import re
from hashlib import sha256

BRIDGE = "sumo_bridge"
NETWORK_SERVER = "network_server"
CABINETS = "cabinets"
ONBOARD = "onboard"
CTC = "ctc"
RECORDER = "recorder"
MARKERS = "markers"
V2X = "v2x"
RVIZ = "rviz"
ITC_PREFIX = "itc_"
DRIVER_PREFIX = "driver_"
EXAMPLE_PREFIX = "example_"

LONGEST_ID = 60


def itc_name(signal: str) -> str:
    """`itc_` and the id. An id that ROS would refuse is cleaned, and a hash keeps it distinct."""
    clean = re.sub(r"[^A-Za-z0-9_]", "_", signal)[:LONGEST_ID]
    if clean == signal:
        return ITC_PREFIX + signal
    return f"{ITC_PREFIX}{clean}_{sha256(signal.encode()).hexdigest()[:8]}"


def controller_name(controller: str, is_centralized: bool) -> str:
    """The node of a controller, which `signals_by_controller` knows by its signal's id."""
    return CTC if is_centralized else itc_name(controller)
