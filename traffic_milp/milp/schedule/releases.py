"""The calls of the schedule MILP: each is released on green, in its turn, and through a gap."""

import numpy as np

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import Model
from traffic_milp.milp.schedule.greens import Greens
from traffic_milp.milp.schedule.problem import NOBODY, Calls
from traffic_milp.world.arrays import Flags, Ints


def define_releases(
    model: Model, calls: Calls, greens: Greens, latest: Ints, passes: Linear | None
) -> None:
    """gone(t) says that a call has been released by second t, which is no later than `latest`.

    It needs no binary: under whole greens, releasing each call as soon as possible is optimal.
    """
    seconds = np.arange(calls.cost.shape[1] - 1)
    padded = np.arange(-1, len(seconds))
    earliest, latest = calls.earliest[:, None], latest[:, None]
    gone = model.continuous("gone", padded >= latest, padded >= earliest)
    is_open = (seconds >= earliest) & (seconds <= latest)
    model.reward(gone[:, 1:] * np.diff(calls.cost) - calls.cost[:, -1:] * (seconds == 0))
    on_green = gone[:, 1:] - gone[:, :-1]
    if passes is not None:
        on_green = on_green - passes
        model.require("passed", on_green >= 0.0, model.highest(passes) > 0.0)
    _define_service(model, calls, greens, on_green, is_open)
    if len(calls.orders):
        call, leader, headway = calls.orders.T[:, :, None]
        ahead = gone[leader, np.maximum(seconds - headway + 1, 0)]
        model.require("order", gone[call, seconds + 1] <= ahead)
    if len(calls.gaps):
        first, end = calls.gaps[:, 3:4], calls.gaps[:, 4:]
        row, second = np.nonzero((seconds >= first) & (seconds < end) & is_open[calls.gaps[:, 0]])
        call, foe, group = calls.gaps[row, :3].T
        goes = on_green[call, second]
        passed = gone[foe, second] * (foe != NOBODY)
        model.require("gap", goes + greens.green(second, group) <= 1.0 + passed)


def _define_service(model: Model, calls: Calls, greens: Greens, go: Linear, is_open: Flags) -> None:
    """With go(t) its release on green, and spare(t) the green that a call has not used:

    go(t) + spare(t) <= green(t), and go(t) + spare(t) <= spare(t-1) + start(t).
    The second keeps a fraction of a green from serving a call a little in each of its seconds.
    A call that waits for nothing but green goes at its earliest or at a start, and has no spare.
    """
    seconds, group = np.arange(is_open.shape[1]), calls.group[:, None]
    waits = np.zeros((len(group), 1), dtype=np.bool_)
    waits[calls.orders[:, 0]] = waits[calls.gaps[:, 0]] = True
    is_first = seconds == calls.earliest[:, None]
    has_spare = np.zeros((len(group), len(seconds) + 1), dtype=np.bool_)
    has_spare[:, 1:-1] = waits & is_open[:, :-1] & is_open[:, 1:]
    spare = model.continuous("spare", 0.0, has_spare)
    used = go + spare[:, 1:]
    model.require("release", used <= greens.green(seconds, group), is_open & (waits | is_first))
    supply = spare[:, :-1] + greens.start(seconds, group)
    model.require("served_by", used <= supply, is_open & ~is_first)
