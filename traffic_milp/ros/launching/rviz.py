"""Starting RViz with the graph's reach, which on its own it would not keep."""

import os
import sys
from typing import NoReturn

from rclpy.utilities import get_rmw_implementation_identifier

from traffic_milp.ros.installation import shared_file
from traffic_milp.ros.launching.testbed_checks import find_rviz
from traffic_milp.ros.process.dds import confine_to_loopback


def become_rviz() -> NoReturn:
    program = find_rviz()
    confine_to_loopback(get_rmw_implementation_identifier())
    os.execv(program, [program, "-d", str(shared_file("config/traffic.rviz")), *sys.argv[1:]])
