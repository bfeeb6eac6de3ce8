"""Starting RViz with the graph's reach, which on its own it would not keep."""

import os
import sys
from typing import NoReturn

from rclpy.utilities import get_rmw_implementation_identifier

from traffic_milp.ros.installation import shared_file
from traffic_milp.ros.launching.testbed_checks import find_rviz
from traffic_milp.ros.process.dds import confine_to_loopback
from traffic_milp.ros.testbed_topics import MARKERS


def become_rviz() -> NoReturn:
    program = find_rviz()
    confine_to_loopback(get_rmw_implementation_identifier())
    # The config names the topics of a graph without a namespace.
    remaps = [word for each in MARKERS for word in ("-r", f"{each.name}:={each.ros_name}")]
    config = str(shared_file("config/traffic.rviz"))
    os.execv(program, [program, "-d", config, *sys.argv[1:], "--ros-args", *remaps])
