"""Constants of the `exact` and `paper` formulations, and which models are written out."""

from typing import Literal

from traffic_milp.settings.declare import SettingsGroup, setting


class FormulationSettings(SettingsGroup):
    """Exact and paper formulations, and model export"""

    free_node_limit: int = setting(
        100, "Most branch-and-bound nodes in a solve of `exact` or `paper`.", within=(1, 10**9)
    )
    longest_state: float = setting(
        60.0, "t_max of `paper`: the longest that a signal stays in one state.", "s", (1, 600)
    )
    follow_distance: float = setting(
        5.0, "D^f of `paper`: a standing HDV follows a leader this near.", "m", (0, 100)
    )
    follow_time: float = setting(
        2.85, "k^f of `paper`: how that distance grows with speed.", "s", (0, 20)
    )
    stop_distance: float = setting(
        3.0, "D^l of `paper`: a standing HDV waits at a red this near.", "m", (0, 100)
    )
    stop_time: float = setting(
        2.85, "k^l of `paper`: how that distance grows with speed.", "s", (0, 20)
    )

    export_step: int | None = setting(
        None, "Write the MILPs of this step into the run's models/ folder.", within=(0, 10**9)
    )
    export_count: int = setting(1, "For how many steps from there on.", within=(1, 10**6))
    export_format: Literal["mps", "lp"] = setting("mps", "The format of those files.")
