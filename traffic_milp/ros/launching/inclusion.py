"""What the launch files around ours have set, and which of the launch's arguments are ours."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from traffic_milp.ros.launching.arguments import Inherited
from traffic_milp.ros.launching.parameter_files import EVERY_NODE, Section, read_sections
from traffic_milp.ros.launching.placement import Placement


class OwnArgument(DeclareLaunchArgument):  # type: ignore[misc]
    """Declared by this package, and not by another file of the launch."""


def arguments_for_us(context: LaunchContext) -> dict[str, str]:
    """What the includes pass on, except what another file inside that include declares."""
    given = {}
    for include in reversed(_enclosing_includes()):
        claimed = set(_declared_by_others(_included(context, include)))
        for name, _ in include.launch_arguments:
            text = perform_substitutions(context, normalize_to_list_of_substitutions(name))
            if text not in claimed:
                given[text] = context.launch_configurations.get(text, "")
    return given


def is_whole_launch(context: LaunchContext, description: Any) -> bool:
    """Whether the launch consists of `description` alone, as when the command line names it."""
    whole = getattr(getattr(context.locals, "event", None), "launch_description", None)
    while whole is not None and whole is not description:
        only = whole.entities[0] if len(whole.entities) == 1 else None
        whole = _included(context, only) if isinstance(only, IncludeLaunchDescription) else None
    return whole is description


def inherited(context: LaunchContext) -> Inherited:
    """From `PushRosNamespace`, `SetRemap`, `SetParameter` and `SetParametersFromFile`."""
    table = context.launch_configurations
    sections: list[Section] = []
    for entry in table.get("global_params", ()):
        is_pair = isinstance(entry, tuple)
        sections += [Section(EVERY_NODE, dict([entry]))] if is_pair else read_sections(Path(entry))
    remaps = tuple(table.get("ros_remaps", ()))
    return Inherited(Placement(table.get("ros_namespace", ""), remaps), sections)


def _enclosing_includes() -> list[IncludeLaunchDescription]:
    """Those that are being carried out, innermost first. The last is the command line's.

    `launch` keeps all arguments in one table, with no record of who set them. It visits actions
    by recursion, though, so the callers' frames hold the chain.
    """
    found: dict[IncludeLaunchDescription, None] = {}
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if isinstance(entity := frame.f_locals.get("entity"), IncludeLaunchDescription):
            found[entity] = None
    return list(found)


def _included(context: LaunchContext, include: Any) -> Any:
    return include.launch_description_source.get_launch_description(context)


def _declared_by_others(entity: Any) -> Iterator[str]:
    if isinstance(entity, DeclareLaunchArgument) and not isinstance(entity, OwnArgument):
        yield entity.name
    conditional = (
        each for _, group in entity.describe_conditional_sub_entities() for each in group
    )
    for inner in (*entity.describe_sub_entities(), *conditional):
        yield from _declared_by_others(inner)
