"""What every solver back end takes and gives."""

from dataclasses import dataclass
from typing import Protocol

from traffic_milp.milp.model import Matrix
from traffic_milp.world.arrays import Floats


@dataclass(frozen=True)
class Limits:
    """When a solver may stop. Without `seconds`, the result does not depend on the clock."""

    gap: float
    """In the objective's units."""
    nodes: int
    seconds: float | None = None


@dataclass(frozen=True)
class Solution:
    values: Floats
    objective: float
    is_optimal: bool
    solver: str


class Solver(Protocol):
    def solve(self, matrix: Matrix, limits: Limits) -> Solution | None:
        """The best solution found within the limits, or None if there is none."""
        ...
