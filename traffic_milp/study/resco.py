"""The RESCO benchmark: its six real scenarios, its protocol, and its best published delays."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.study.grid import Grid, make_grid
from traffic_milp.study.intervals import mean_and_margin
from traffic_milp.study.tables import Row, Tables

BEST_PUBLISHED = {
    "cologne1": 26.1,
    "cologne3": 24.0,
    "cologne8": 21.6,
    "ingolstadt1": 20.9,
    "ingolstadt7": 31.2,
    "ingolstadt21": 59.6,
}
"""Mean delay, s: resco_benchmark/utils/avg_timeLoss.py in Pi-Star-Lab/RESCO at fc65e91."""

CAVEAT = (
    "The best published figure is the best training episode of IDQN or IPPO in RESCO's repository. "
    "Those agents decide every 10 s, see no routes, and ran on an older SUMO."
)

PROTOCOL = {"yellow": 3, "all_red": 0, "phases": "own", "sensing_range": 200, "cav_share": 0}
SUMO_OPTIONS = [
    *("--time-to-teleport", "-1"),
    # SUMO's defaults when the published results were made.
    *("--default.departspeed", "0", "--default.departlane", "first"),
]

COLUMNS: dict[str, dict[str, Any]] = {
    "decentralized": {"controller": "decentralized"},
    "native": {"controller": "native"},
    "actuated": {"controller": "actuated"},
    "max-pressure": {"controller": "max-pressure"},
    "field-view": {"controller": "decentralized", "hdv_routes": "lane"},
    "half-cavs": {"controller": "decentralized", "cav_share": 0.5},
}
SEEDS = (101, 102, 103)


def scenario_path(name: str) -> Path:
    """Found without importing sumo_rl, whose own dependencies need not be installed."""
    package = find_spec("sumo_rl")
    for root in (package and package.submodule_search_locations) or ():
        path = Path(root) / "nets" / "RESCO" / name / f"{name}.sumocfg"
        if path.is_file():
            return path
    raise InputError(
        "the RESCO scenarios come in the sumo-rl wheel: pip install --no-deps sumo-rl==1.4.5"
    )


def resco_grid(
    scenarios: Sequence[str],
    columns: Sequence[str],
    seeds: Sequence[int],
    overrides: Mapping[str, Any],
) -> Grid:
    values = {
        "title": "RESCO",
        **PROTOCOL,
        "scenario": [str(scenario_path(name)) for name in scenarios],
        "seed": list(seeds),
        "cases": [{"label": column, **COLUMNS[column]} for column in columns],
    }
    options = [*SUMO_OPTIONS, *overrides.get("sumo_options", ())]
    return make_grid("resco", values, {**overrides, "sumo_options": options})


def comparison(grid: Grid, tables: Tables) -> list[Row]:
    """For each scenario: the columns' mean delays, and how the worst seed compares with native."""
    delays: dict[str, dict[str, dict[int, float]]] = {}
    for point, run in zip(grid.points, tables.runs, strict=True):
        columns = delays.setdefault(Path(point.settings.scenario).stem, {})
        by_seed = columns.setdefault(point.series, {})
        if run.get("delay_s") is not None:
            by_seed[run["seed"]] = run["delay_s"]
    rows = []
    for scenario, columns in delays.items():
        row: Row = {"scenario": scenario, "best_published": BEST_PUBLISHED[scenario]}
        for column, by_seed in columns.items():
            row[column], row[f"{column}_ci95"] = mean_and_margin(list(by_seed.values()))
        ours, native = columns.get("decentralized", {}), columns.get("native", {})
        ratios = [ours[seed] / native[seed] for seed in ours if native.get(seed)]
        rows.append({**row, "worst_seed_over_native": max(ratios, default=None)})
    return rows
