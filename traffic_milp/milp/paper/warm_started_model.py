"""A model that carries a guess at its variables, from which each new binary's start follows."""

import numpy as np
from numpy.typing import ArrayLike

from traffic_milp.milp.algebra import Linear
from traffic_milp.milp.model import WHOLE, Model
from traffic_milp.world.arrays import Flags, Floats

_LEAST_MARGIN = 1e-4


class WarmStartedModel(Model):
    """A binary's guess is its start. A continuous variable has one once `guess` has given it."""

    def __init__(self) -> None:
        super().__init__()
        self._guesses = np.zeros(1)

    def binary(self, name: str, lower: ArrayLike, upper: ArrayLike, start: ArrayLike) -> Linear:
        variables = super().binary(name, lower, upper, start)
        self.guess(variables, start)
        return variables

    def indicator(self, name: str, excess: Linear, strict: bool = True) -> Linear:
        """The paper's biconditional: b = 1 => excess <= 0, and b = 0 => excess >= margin.

        A MILP has no strict inequality. The margin is more than a nearly whole b lets a row slip.
        """
        above, below = self.highest(excess), self.highest(-excess)
        always, ever = above <= 0.0, below >= 0.0
        margin = strict * np.maximum(2.0 * WHOLE * np.maximum(above, below), _LEAST_MARGIN)
        holds = self.binary(name, always, ever, start=self.guessed(excess) <= 0.0)
        self.require(f"{name}_if", excess >= margin, ever & ~always, when=1.0 - holds)
        self.require(f"{name}_only_if", excess <= 0.0, ever & ~always, when=holds)
        return holds

    def guess(self, variables: Linear, values: ArrayLike) -> None:
        """`variables` is a block just as `continuous` or `binary` gave it."""
        if variables.is_constant:
            return
        columns = variables.columns[..., 0]
        missing = max(columns.max() + 1 - len(self._guesses), 0)
        self._guesses = np.append(self._guesses, np.zeros(missing))
        self._guesses[columns] = np.where(columns > 0, values, 0.0)

    def guessed(self, expression: Linear) -> Floats:
        return expression.value(self._guesses)

    def is_guessed_on(self, switch: Linear) -> Flags:
        return self.guessed(switch) > 0.5
