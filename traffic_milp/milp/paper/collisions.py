"""Order and distance between any two vehicles that may come to share a lane: eq. 7."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.paper.warm_started_model import WarmStartedModel
from traffic_milp.milp.problem import Problem
from traffic_milp.milp.trajectory.dynamics import Motion
from traffic_milp.milp.trajectory.slack import define_slack
from traffic_milp.milp.trajectory.spacing import intrusion
from traffic_milp.world.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Couples:
    """Each two vehicles on one edge, and those that follow each other onto the next."""

    behind: Ints
    ahead: Ints
    gap: Floats
    """As `Pair.gap`."""
    swapped_gap: Floats
    last_step: Ints
    """After this their paths may have parted."""
    lanes: Flags
    """[couple, h]: lane h of the one behind is, or leads to, lane h + `shift` of the other."""
    shift: Ints

    @property
    def midway(self) -> Floats:
        """They are abreast when the one ahead has gone this much further, a negative distance."""
        return 0.5 * (self.swapped_gap - self.gap)

    def share_lane(self, lane: Ints) -> Flags:
        """For each couple, given each vehicle's lane."""
        leads_on = self.lanes[np.arange(len(self.lanes)), lane[self.behind]]
        return np.asarray(leads_on & (lane[self.behind] + self.shift == lane[self.ahead]))


def find_couples(problem: Problem) -> Couples:
    fleet, uses = problem.fleet, problem.fleet.lanes
    known: dict[tuple[int, int], tuple[float, int]] = {}
    for pair in sorted(problem.pairs, key=lambda pair: pair.steps.stop):
        known[pair.follower, pair.leader] = pair.gap, pair.steps.stop - 1
    by_place = sorted(range(len(uses)), key=lambda index: uses[index].position)
    for first, second in combinations(by_place, 2):
        if uses[first].edge == uses[second].edge and (second, first) not in known:
            length = fleet.vehicles[second].length
            gap = uses[second].position - length - uses[first].position
            on_edge = int((fleet.furthest[second] <= uses[second].remaining + length).sum()) - 1
            last = known.get((first, second), (0.0, 0))[1]
            if uses[first].preferred != uses[second].preferred:
                last = problem.horizon
            known[first, second] = gap - fleet.vehicles[first].min_gap, max(last, on_edge)

    behind, ahead = np.array([*known], dtype=np.int64).reshape(-1, 2).T
    gap, last_step = np.array([*known.values()]).reshape(-1, 2).T
    edge = np.array([use.edge for use in uses])
    lane, preferred = np.array([(use.lane, use.preferred) for use in uses]).T
    room = np.array([vehicle.length + vehicle.min_gap for vehicle in fleet.vehicles])
    same_edge = edge[behind] == edge[ahead]
    lanes = np.arange(max(max(use.lane, use.preferred, *use.usable) for use in uses) + 1)
    return Couples(
        behind=behind,
        ahead=ahead,
        gap=gap,
        swapped_gap=-gap - room[behind] - room[ahead],
        last_step=last_step.astype(np.int64),
        lanes=same_edge[:, None] | (lanes == preferred[behind, None]),
        shift=np.where(same_edge, 0, lane[ahead] - preferred[behind]),
    )


def define_collisions(
    model: WarmStartedModel,
    problem: Problem,
    couples: Couples,
    motion: Motion,
    sigma: Linear,
    slack_price: float,
) -> None:
    """In one lane at t+1 => one is behind the other by its safe distance, at both t and t+1:

    together(t+1) >= sigma_1[h] + sigma_2[h] - 1;
    together and not swapped => p_1 + k^v * v_1 <= p_2 + gap + slack_1, and the reverse if swapped.
    """
    fleet, behind, ahead = problem.fleet, couples.behind, couples.ahead
    if not len(behind):
        return
    steps, lanes = np.arange(problem.horizon + 1), np.arange(sigma.shape[1])
    first = intrusion(fleet, motion, behind, ahead, couples.gap)
    second = intrusion(fleet, motion, ahead, behind, couples.swapped_gap)
    active = (steps[1:] <= couples.last_step[:, None]) & (model.highest(first)[:, 1:] > 0.0)

    other = lanes + couples.shift[:, None]
    meets = couples.lanes[:, lanes] & (other >= 0) & (other < len(lanes))
    both = sigma[behind] + sigma[ahead[:, None], other * meets] - 1.0
    active &= np.any((model.highest(both)[:, :, 1:] > 0.5) & meets[:, :, None], axis=1)
    together = model.continuous("same_lane", 0.0, active)
    model.require(
        "same_lane", both[:, :, 1:] <= together[:, None], meets[:, :, None] & active[:, None]
    )

    overtaken = (motion.position[behind] - motion.position[ahead] + couples.midway[:, None])[:, :-1]
    may_swap = active & (model.highest(overtaken) > 0.0)
    swapped = model.binary("swapped", 0.0, may_swap, start=model.guessed(overtaken) > 0.0)

    # Step 0 is past changing, so it counts only against a lane change.
    lane_now = np.array([use.lane for use in fleet.lanes])
    is_news = (steps[1:] > 1) | ~couples.share_lane(lane_now)[:, None]
    slack = define_slack(model, "collision", np.ones(motion.position.shape), slack_price)
    for name, excess, when in (
        ("in_order", first - slack[behind], together - swapped),
        ("in_reverse", second - slack[ahead], together + swapped - 1.0),
    ):
        model.require(f"{name}_after", excess[:, 1:] <= 0.0, active, when)
        model.require(f"{name}_before", excess[:, :-1] <= 0.0, active & is_news, when)
