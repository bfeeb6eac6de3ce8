"""`traffic-milp launch`: the ROS graph, without `ros2 launch`."""

import argparse
import sys

from traffic_milp.errors import InputError
from traffic_milp.ros.launching.arguments import GRAPHS, LAUNCH_ARGUMENTS, TESTBED, read_launch
from traffic_milp.ros.launching.graph import describe_graph
from traffic_milp.ros.launching.supervisor import supervise
from traffic_milp.settings.graph import GraphSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "graph",
        choices=(*GRAPHS, TESTBED),
        help="An ITC for each signal; one CTC; or the ITCs with an example outside vehicle.",
    )
    parser.add_argument(
        "assignments",
        nargs="*",
        default=[],
        metavar="name:=value",
        help="Any setting of `run`, with underscores: cav_share:=0.8, config:=FILE.yaml.",
    )
    parser.set_defaults(sumo_options=None)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    settings = {name: field.description for name, field in GraphSettings.model_fields.items()}
    own = (f"  {name:<19}{text}" for name, text in {**LAUNCH_ARGUMENTS, **settings}.items())
    parser.epilog = "\n".join(["arguments of the graph:", *own, "", "Options after -- go to SUMO."])


def execute(args: argparse.Namespace) -> int:
    arguments = dict(map(_name_and_value, args.assignments))
    sumo_options = {"sumo_options": args.sumo_options} if args.sumo_options else {}
    ending = supervise(describe_graph(*read_launch(args.graph, {**arguments, **sumo_options})))
    if ending is None:
        raise KeyboardInterrupt
    if ending.message:
        print(f"traffic-milp: error: {ending.message}", file=sys.stderr)
    return ending.exit_code


def _name_and_value(assignment: str) -> tuple[str, str]:
    name, separator, value = assignment.partition(":=")
    if not separator:
        raise InputError(f"{assignment!r} is not name:=value, such as scenario:=city.sumocfg")
    return name, value
