"""What a commanded CAV may count on, where not every vehicle is seen."""

from traffic_milp.control.estimation.tracks import CRAWL, Track
from traffic_milp.control.estimation.unseen.estimator import Estimator
from traffic_milp.settings import Settings
from traffic_milp.world.network import GREENS
from traffic_milp.world.snapshot import Snapshot

_WORTH_FINDING = 0.3
"""Vehicles that are only supposed to be ahead of a CAV."""
_NEARLY_ALL = 0.8
"""The share that must report, for a CAV's followers to count as known."""


def allow_for_unseen(cav: Track, unseen: Estimator | None, settings: Settings) -> None:
    """One that glided would never meet a queue that only it can show.

    Before the last stretch, it would also hold up unseen drivers who are going elsewhere.
    """
    if unseen and cav.path.stop_lines:
        line = cav.path.stop_lines[0]
        cav.supposed_ahead = unseen.supposed_within(line.lane, cav.distance(line))
        is_in_nobodys_way = (
            cav.distance(line) <= line.lane_length or settings.reporting_share >= _NEARLY_ALL
        )
        cav.may_glide = is_in_nobodys_way and cav.supposed_ahead < _WORTH_FINDING


def model_queue_ahead(cav: Track, snapshot: Snapshot) -> None:
    """A CAV is planned behind the inferred vehicles that are sure to stand at its red.

    The place of one that moves is a guess. A CAV that kept behind a wrong guess would lose time,
    and never show it up, so there it is left to keep its own gap.
    """
    ahead, lines = cav.leader, cav.path.stop_lines
    if cav.path.inside or cav.light_ahead(snapshot)[0] in GREENS:
        return
    seen = {cav}
    while ahead and ahead not in seen and not ahead.commanded:
        vehicle = ahead.vehicle
        if ahead.turn_shares and ahead.is_sure and vehicle.lane == lines[0].lane:
            ahead.modelled = vehicle.speed < CRAWL and vehicle.position >= 0.0
        seen.add(ahead)
        ahead = ahead.leader
