"""Reading what runs and sweeps have written, and the figures that studies take from it."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.sim.results.folder import FORMAT_VERSION
from traffic_milp.simulation import Summary

Figures = dict[str, float | None]

_OF_A_PASS = "pass_"
_SUMMARY_KEYS = ("metrics", "decision_ms", "solve_ms", "completed", "settings")


def read_summary(folder: Path) -> Summary:
    return read_json(folder / "summary.json", _SUMMARY_KEYS)


def read_json(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """One of our JSON files, which must have these keys and a format that this release reads."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is cut off or is not JSON") from None
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError(f"{path} was not written by traffic-milp")
    if (version := content["format_version"]) != FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version!r}; this release reads 1")
    for key in keys:
        if key not in content:
            raise InputError(f"{path} lacks its {key!r}")
    return content


def rejected_commands(summary: Mapping[str, Any]) -> Counter[str]:
    """Those to signals and to CAVs, by reason."""
    reasons: Counter[str] = Counter(summary.get("rejected_signal_commands", {}))
    reasons.update(summary.get("rejected_cav_commands", {}))
    return Counter({why: count for why, count in reasons.items() if not why.startswith(_OF_A_PASS)})


def refused_passes(summary: Mapping[str, Any]) -> int:
    """Counted apart, since a cabinet refuses some of a sound controller's requests too."""
    reasons = summary.get("rejected_signal_commands", {})
    return sum(count for why, count in reasons.items() if why.startswith(_OF_A_PASS))


def figures(summary: Mapping[str, Any]) -> Figures:
    """A run's numbers under flat names, such as `delay_s` and `decision_p99_ms`."""
    times = {
        f"{kind}_{name}_ms": value
        for kind in ("decision", "solve")
        for name, value in summary[f"{kind}_ms"].items()
    }
    outcomes = summary.get("outcomes", {})
    fallbacks = sum(outcomes[outcome] for outcome in outcomes if outcome.startswith("fallback"))
    # Release 0.1.0 wrote neither.
    schedules, slack = summary.get("schedules", {}), summary.get("slack", {})
    return {
        **summary["metrics"],
        **times,
        "fallbacks": fallbacks,
        "signal_fallbacks": summary.get("signal_fallbacks"),
        "handed_over_s": sum(summary.get("handed_over_s", {}).values(), 0.0),
        "longest_red_overruns": summary.get("longest_red_overruns"),
        "rejected_commands": rejected_commands(summary).total(),
        "refused_passes": refused_passes(summary),
        "schedules": schedules.get("count"),
        **{f"schedule_{name}": schedules.get(name) for name in ("proven_share", "gap", "gap_p99")},
        **{f"slack_{name}": slack.get(name) for name in ("plans", "max_m")},
    }
