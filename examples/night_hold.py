"""A rule of your own. Copy this file into traffic_milp/control/scheduling/rules/ and it applies.

Neither the MILP nor the search changes: a rule only shapes their data.
"""

from traffic_milp.control.scheduling.draft import Draft

_NIGHT = range(6)
"""Hours of the simulation's clock."""
_LEAST_RED = 20


def apply(draft: Draft) -> None:
    """At night a link stays red for 20 s, so that nobody learns to speed toward it."""
    if int(draft.now // 3600) % 24 in _NIGHT:
        for link, (light, age) in enumerate(zip(draft.state.lights, draft.state.ages, strict=True)):
            if light == "r":
                draft.hold_red(link, int(_LEAST_RED - age))
