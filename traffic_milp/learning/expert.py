"""The MILP's own choice of phase, for a learner to imitate."""

from collections.abc import Sequence

from traffic_milp.control.factory import make_controller
from traffic_milp.loop import decide_all
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Decision
from traffic_milp.world.lights import is_part_of
from traffic_milp.world.network import Network, Signal
from traffic_milp.world.snapshot import Snapshot


class Expert:
    """An ITC for each signal. They see every snapshot, and nobody obeys them."""

    def __init__(self, network: Network, signals: Sequence[str], settings: Settings) -> None:
        advising = settings.model_copy(
            update={"controller": "decentralized", "cav_commands": False, "hand_over": False}
        )
        self._controllers = {name: make_controller(network, [name], advising) for name in signals}
        self._decisions: dict[str, Decision] = {}

    def see(self, snapshot: Snapshot) -> None:
        self._decisions = decide_all(self._controllers, snapshot, self._decisions)

    def phase(self, signal: Signal, present: int, seconds: int) -> int:
        """The one to hold for the next `seconds`: that which the plan has half way through them."""
        plan = self._decisions[signal.id].signals[0].lights
        return phase_of(signal, plan[min(seconds // 2, len(plan) - 1) :], present)


def phase_of(signal: Signal, plan: Sequence[str], present: int) -> int:
    """The phase that covers the plan's greens for longest. A plan shows only parts of phases."""
    fitting = list(range(len(signal.phases)))
    for lights in plan:
        if not (still := [each for each in fitting if is_part_of(lights, signal.phases[each])]):
            break
        fitting = still
    return present if present in fitting else fitting[0]
