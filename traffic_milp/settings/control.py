"""Which controller runs, and its constants."""

from typing import Literal

from traffic_milp.settings.declare import SettingsGroup, setting


class ControlSettings(SettingsGroup):
    """Control"""

    controller: str = setting(
        "decentralized",
        "decentralized, centralized, max-pressure, fixed, actuated, delay-based, "
        "netconvert-actuated, glosa, native, or your own as module:factory.",
    )
    formulation: Literal["fast", "exact", "paper"] = setting("fast", "The MILP that is solved.")
    solver: Literal["highs", "gurobi"] = setting("highs", "The MILP solver.")
    horizon: int = setting(10, "Steps that the MILP plans, N.", "s", (2, 60))
    cav_commands: bool = setting(True, "Command the CAVs. Otherwise they are only predicted.")
    cooperation: bool = setting(True, "Let ITCs use what their neighbours announce.")
    hdv_routes: Literal["known", "lane"] = setting(
        "known", "Whether an HDV's turn is known, or only guessed from its lane."
    )
    min_green: float = setting(5.0, "Shortest green of a vehicle movement, t_min.", "s", (1, 60))
    longest_red: float = setting(90.0, "Longest red while somebody waits.", "s", (15, 600))
    sensing_range: float = setting(200.0, "How far a controller sees upstream.", "m", (20, 500))
    command_lifetime: float = setting(2.0, "How long a command holds.", "s", (1, 10))
