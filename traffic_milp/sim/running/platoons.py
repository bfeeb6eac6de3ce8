"""`cav_headway`: a CAV follows another CAV more closely than it follows a human driver."""

from collections.abc import Collection
from typing import Any

from traffic_milp.errors import InputError

_LOOK_AHEAD = 100.0


def check_headway(headway: float | None, step_length: float) -> None:
    if headway is not None and headway < step_length:
        raise InputError(
            f"cav_headway {headway:g} s is shorter than SUMO's step of {step_length:g} s, so a "
            f"follower could not react; add -- --step-length {0.5 if headway >= 0.5 else 0.1}"
        )


class Platoons:
    """SUMO has one headway for a vehicle, so that is changed whenever its leader changes kind."""

    def __init__(self, api: Any, headway: float | None) -> None:
        self._sumo, self._headway = api.vehicle, headway
        self._own: dict[str, float] = {}
        """Of the CAVs that are following closely now."""

    def own_headway(self, vehicle: str) -> float:
        return self._own.get(vehicle) or float(self._sumo.getTau(vehicle))

    def update(self, cavs: Collection[str]) -> None:
        """Call before each step."""
        if self._headway is None:
            return
        self._own = {cav: own for cav, own in self._own.items() if cav in cavs}
        for cav in sorted(cavs):
            leader, _ = self._sumo.getLeader(cav, _LOOK_AHEAD) or ("", 0.0)
            if leader in cavs and cav not in self._own:
                self._own[cav] = self._sumo.getTau(cav)
                self._sumo.setTau(cav, self._headway)
            elif leader not in cavs and cav in self._own:
                self._sumo.setTau(cav, self._own.pop(cav))
