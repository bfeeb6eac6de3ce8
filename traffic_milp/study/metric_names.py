"""The figures that a sweep can draw, each with its title."""

from collections.abc import Iterable

from traffic_milp.errors import InputError
from traffic_milp.settings.load import suggest
from traffic_milp.settings.sensing import VEHICLE_CLASSES
from traffic_milp.study.incidents import SAFETY_COUNTS

TITLES = {
    "delay_s": "Delay, all vehicles (s)",
    "travel_s": "Travel time (s)",
    "wait_s": "Waiting time (s)",
    "fuel_g": "Fuel (g)",
    "person_delay_s": "Delay by person (s)",
    "cav_delay_s": "Delay of CAVs (s)",
    "hdv_delay_s": "Delay of HDVs (s)",
    **{f"{name}_delay_s": f"Delay, class {name} (s)" for name in VEHICLE_CLASSES},
    "pedestrian_wait_s": "Pedestrians' wait (s)",
    "capacity_vps": "Capacity (veh/s)",
    "vehicles": "Vehicles that were due",
    "finished": "Finished trips",
    "unfinished": "Vehicles still driving",
    "undeparted": "Vehicles not yet let in",
    "discarded": "Vehicles discarded by SUMO",
    "cavs": "CAVs",
    "pedestrians": "Pedestrians",
    **{name: words.capitalize() for name, words in SAFETY_COUNTS.items()},
    "passes": "Passes used",
    "refused_passes": "Passes refused",
    "least_pet_s": "Least post-encroachment time (s)",
    "tracking_error_mps": "CAV tracking error (m/s)",
    "solve_max_ms": "Solve time, slowest controller (ms)",
    "solve_sum_ms": "Solve time, sum of controllers (ms)",
    **{f"decision_{name}_ms": f"Decision time, {name} (ms)" for name in ("mean", "p99", "max")},
    "handed_over_s": "Handed to the local plan, sum over signals (s)",
    "fallbacks": "Decisions that fell back",
    "schedules": "Schedules sought",
    "schedule_proven_share": "Share of the schedules proven best",
    "schedule_gap": "Gap of the schedules",
    "schedule_gap_p99": "Gap of the schedules, p99",
    "slack_plans": "Plans with slack",
    "slack_max_m": "Largest slack (m)",
}


def checked_metrics(names: Iterable[object]) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys(str(name).lower() for name in names))
    for name in chosen:
        if name not in TITLES:
            raise InputError(f"unknown metric {name!r}{suggest(name, TITLES)}")
    return chosen
