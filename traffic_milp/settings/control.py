"""Which controller runs, and its constants."""

from typing import Literal

from traffic_milp.settings.declare import SettingsGroup, retired, setting

LONGEST_REDS = (90.0, 180.0)
"""The range of `longest_red` when it is unset. Controllers that reckon no cycle get the first."""
_NO_SHORTLIST = "The MILP now chooses among all schedules, not among a few searched ones."


class ControlSettings(SettingsGroup):
    """Control"""

    controller: str = setting(
        "decentralized",
        "decentralized, centralized, max-pressure, biased-max-pressure, fixed, retimed, "
        "actuated, delay-based, netconvert-actuated, glosa, native, or your own as module:factory.",
    )
    formulation: Literal["fast", "exact", "paper"] = setting("fast", "The MILP that is solved.")
    solver: Literal["highs", "gurobi"] = setting("highs", "The MILP solver.")
    horizon: int = setting(10, "Steps that the MILP plans, N.", "s", (2, 60))
    cav_commands: bool = setting(True, "Command the CAVs. Otherwise they are only predicted.")
    cooperation: bool = setting(True, "Let ITCs use what their neighbours announce.")
    hdv_routes: Literal["known", "lane"] = setting(
        "known", "Whether an HDV's turn is known, or only guessed from its lane."
    )
    min_green: float = setting(
        5.0,
        "Shortest green of a vehicle movement, t_min; a program's minDur may ask for more.",
        "s",
        (1, 60),
    )
    trim_greens: bool = setting(True, "Keep red those parts of a phase that nobody needs.")
    longest_red: float | None = setting(
        None,
        "Longest red while somebody waits. Unset: 90 to 180 s, as the demand needs.",
        "s",
        (15, 600),
    )
    sensing_range: float = setting(200.0, "How far a controller sees along a road.", "m", (20, 500))
    command_lifetime: float = setting(2.0, "How long a command holds.", "s", (1, 10))
    control_zone: float = setting(
        120.0, "Within this of its stop line, a vehicle is in the trajectory model.", "m", (10, 500)
    )
    glide_range: float = setting(
        600.0, "Within this of its stop line, a CAV glides by the forecast.", "m", (0, 600)
    )
    forecast_weight: float = setting(
        0.2, "Price of moving a forecast green by a second, for each gliding CAV.", "s", (0, 100)
    )
    v2x_weight: float = setting(
        0.8, "With `v2x`, the same in the next 12 s, for each waiting vehicle.", "s", (0, 100)
    )
    pedestrian_weight: float = setting(
        2.0, "A pedestrian's wait, relative to a vehicle's delay.", within=(0, 100)
    )
    fuel_weight: float = setting(
        0.0, "The seconds of delay that are accepted to save a gram of fuel.", "s/g", (0, 10)
    )

    schedule_by: Literal["milp", "search"] = setting(
        "milp", "What chooses the lights. The search alone proves nothing."
    )
    schedule_horizon: int = setting(22, "How far ahead the schedule looks.", "s", (5, 120))
    beam_width: int = setting(24, "Partial schedules that the search keeps.", within=(1, 2000))
    work_limit: int = setting(
        700,
        "Most work on one signal's MILP. A unit takes as long as a simplex step on 1000 rows.",
        within=(1, 10**9),
    )
    region_size: int = setting(8, "Most signals in one model of the CTC.", within=(1, 1000))
    rules: tuple[str, ...] = setting((), "Your own rules of the schedule, each as module:function.")
    rules_off: tuple[str, ...] = setting((), "Rules of the schedule to switch off, by name.")
    schedule_hooks: tuple[str, ...] = setting(
        (), "Your own variables, rows and costs in the schedule MILP, each as module:function."
    )

    progress_weight: float = setting(0.5, "w1: reward for each step's position.", "1/m", (0, 1e4))
    lane_weight: float = setting(200.0, "w2: price of a step in another lane.", "", (0, 1e6))
    lane_change_weight: float = setting(10.0, "w3: price of a lane change.", "", (0, 1e6))
    slack_weight: float = setting(2000.0, "w4 and w5: price of slack.", "1/m", (1, 1e7))
    braking_weight: float = setting(5.0, "Price of speed lost by a CAV.", "s/m", (0, 1e5))
    glide_weight: float = setting(
        15.0, "Added to that for a CAV that must lose time anyway.", "s/m", (0, 1e5)
    )
    terminal_weight: float = setting(20.0, "Reward for the position at step N.", "1/m", (0, 1e4))
    comfortable_decel: float = setting(3.0, "Harder braking costs double.", "m/s^2", (0.1, 10))
    headway_share: float = setting(
        0.8, "k^v as a share of each vehicle's own time headway.", within=(0, 3)
    )
    longest_glide: float = setting(
        7.0,
        "How long past the horizon a CAV may roll toward a red, unless it glides.",
        "s",
        (0, 120),
    )
    mip_gap: float = setting(100.0, "Absolute gap at which the solver stops.", "", (0, 1e6))
    node_limit: int = setting(50, "Most branch-and-bound nodes in a solve.", within=(1, 10**9))

    search_horizon: int = retired(30, "The search shares `schedule_horizon` with the MILP.")
    shortlist: int = retired(3, _NO_SHORTLIST)
    shortlist_margin: float = retired(0.5, _NO_SHORTLIST)
    delay_weight: float = retired(10000.0, _NO_SHORTLIST)


TUNABLE = frozenset(
    {name for name in ControlSettings.model_fields if name.endswith("_weight")} - {"delay_weight"}
    | {"cav_commands", "cooperation", "trim_greens", "rules_off", "schedule_by"}
)
"""The weights and switches: a running controller takes new values of these."""
