"""Where pip or colcon put this package's programs and data."""

import os
import site
import sys
from importlib.util import find_spec
from pathlib import Path

from traffic_milp.errors import InputError

PACKAGE = "traffic_milp"


def require_ros() -> None:
    if sys.platform != "linux" or find_spec("rclpy") is None:
        raise InputError(
            "the graph needs ROS 2, which pip installs on Linux x86_64 only; "
            "use `traffic-milp run`, or build in a ROS workspace (docs/install.md)"
        )
    if find_spec(f"{PACKAGE}.msg") is None:
        raise InputError(
            f"{Path(__file__).parents[1]} has no built messages; "
            "leave the source folder, or install it with `pip install -e .`"
        )


def script(name: str) -> tuple[str, ...]:
    """The command for one of scripts/. It names this Python, whose venv may not be active."""
    return sys.executable, str(_installed(f"lib/{PACKAGE}/{name}"))


def shared_file(name: str) -> Path:
    """An installed file of launch/ or config/, such as `config/loopback.xml`."""
    return _installed(f"share/{PACKAGE}/{name}")


def message_definition(kind: str) -> str:
    """The .msg text of a type such as `geometry_msgs/msg/Pose`."""
    return _installed(f"share/{kind}.msg").read_text(encoding="utf-8")


def _installed(relative: str) -> Path:
    workspaces = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    for prefix in filter(None, (*workspaces, sys.prefix, site.USER_BASE)):
        if (path := Path(prefix, relative)).is_file():
            return path
    package = relative.split("/")[1]
    raise InputError(f"{relative} is not installed; install or build {package} again")
