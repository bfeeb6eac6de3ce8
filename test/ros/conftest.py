import platform
import sys

if (sys.platform, platform.machine()) != ("linux", "x86_64"):  # ROS has no wheels there
    collect_ignore_glob = ["test_graph_*.py"]
