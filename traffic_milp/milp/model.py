"""A MILP under construction, and the matrix that a solver gets."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from traffic_milp.errors import InputError
from traffic_milp.milp.algebra import Linear, Relation
from traffic_milp.world.arrays import Flags, Floats, Ints

WHOLE = 1e-6
"""A solver takes a binary within this of 0 or 1 for whole."""

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Matrix:
    """Maximise `offset + gain @ x` with `row_lower <= A x <= row_upper`; A is stored by rows."""

    gain: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_binary: Flags
    start: Floats
    """A guess at each binary, for the warm start."""
    row_lower: Floats
    row_upper: Floats
    row_starts: Ints
    columns: Ints
    weights: Floats

    def check_finite(self) -> None:
        """A solver may never come back from a NaN. Only a bound may be infinite."""
        numbers = {"objective": self.gain, "constant": np.array(self.offset), "rows": self.weights}
        for name, values in (*numbers.items(), ("right-hand sides", self.row_upper)):
            if not np.isfinite(values).all():
                raise InputError(f"the model has a number that is not finite in its {name}")
        if np.isnan(self.lower).any() or np.isnan(self.upper).any():
            raise InputError("the model has a number that is not finite in its bounds")


class Model:
    """Named blocks of columns and rows. Only what reachability leaves open gets into it."""

    def __init__(self) -> None:
        # Column 0 is fixed at zero: it is what an entry without a variable points at.
        self._lower = np.zeros(1)
        self._upper = np.zeros(1)
        self._start = [np.zeros(1)]
        self._is_binary = [np.zeros(1, dtype=np.bool_)]
        self._column_blocks: list[tuple[str, Flags]] = [("zero", np.ones((), dtype=np.bool_))]
        self._row_blocks: list[tuple[str, Flags]] = []
        self._rows: list[Relation] = []
        self._gains: list[Linear] = []
        self.slacks: dict[str, Linear] = {}
        """By how much each soft row is missed, under its name."""

    def continuous(self, name: str, lower: ArrayLike, upper: ArrayLike) -> Linear:
        """Variables within bounds, in their common shape. Equal bounds give a constant."""
        return self._variables(name, lower, upper, None)

    def binary(self, name: str, lower: ArrayLike, upper: ArrayLike, start: ArrayLike) -> Linear:
        """Binaries wherever `lower` is 0 and `upper` is 1, with a guess at their values."""
        return self._variables(name, lower, upper, start)

    def require(
        self,
        name: str,
        relation: Relation,
        where: ArrayLike = True,
        when: Linear | None = None,
    ) -> None:
        """Add a row for each entry in `where` that the bounds do not already settle.

        With `when`, a whole-valued expression of at most 1, the row holds only where that is 1.
        Each big-M is the most by which the bounds let that very row be exceeded.
        """
        excess = relation.excess
        if when is not None and when.is_constant:
            where, when = (when.constant > _TOLERANCE) & np.asarray(where, dtype=np.bool_), None
        if not np.count_nonzero(where):
            return
        if relation.is_equality and when is not None:
            self.require(f"{name}_at_most", Relation(excess, False), where, when)
            self.require(f"{name}_at_least", Relation(-excess, False), where, when)
            return
        if relation.is_equality:
            needed = excess.weights.any(axis=-1) | (np.abs(excess.constant) > _TOLERANCE)
        else:
            big_m = self.highest(excess)
            needed = big_m > _TOLERANCE
            if when is not None:
                needed = needed & (self.highest(when) > _TOLERANCE)
                excess = excess + (when - 1.0) * np.maximum(big_m, 0.0)
        needed = np.asarray(needed & np.asarray(where, dtype=np.bool_))
        if np.count_nonzero(needed):
            if needed.shape != excess.shape:
                excess = excess + np.zeros(needed.shape)
            self._row_blocks.append((name, needed))
            self._rows.append(Relation(excess[needed], relation.is_equality))

    def reward(self, gain: Linear) -> None:
        """Add all the entries to the objective, which is maximised."""
        self._gains.append(gain)

    def highest(self, expression: Linear) -> Floats:
        """The most that each entry can be within the columns' bounds."""
        if expression.is_constant:
            return expression.constant
        weights, columns = expression.weights, expression.columns
        extreme = np.where(weights > 0, self._upper[columns], self._lower[columns])
        return np.asarray(expression.constant + np.add.reduce(weights * extreme, axis=-1))

    def matrix(self) -> Matrix:
        """The model as arrays, with the terms of one column in one row merged."""
        width = len(self._lower)
        excesses = [row.excess for row in self._rows] or [Linear.of(np.empty(0))]
        sizes = [excess.shape[0] for excess in excesses]
        row_upper = -np.concatenate([excess.constant for excess in excesses])
        is_equality = np.repeat([row.is_equality for row in self._rows] or [False], sizes)
        terms_in_row = np.repeat([excess.weights.shape[-1] for excess in excesses], sizes)
        rows = np.repeat(np.arange(len(row_upper)), terms_in_row)
        columns, weights = _all_terms(excesses)
        cells, cell_of_term = np.unique(rows * width + columns, return_inverse=True)
        weights = np.bincount(cell_of_term, weights, len(cells)).astype(np.float64)
        filled = np.abs(weights) > _TOLERANCE
        cells = cells[filled]
        gains = self._gains or [Linear.of(0.0)]
        return Matrix(
            gain=np.bincount(*_all_terms(gains), width).astype(np.float64),
            offset=float(sum(gain.constant.sum() for gain in gains)),
            lower=self._lower,
            upper=self._upper,
            is_binary=np.concatenate(self._is_binary),
            start=np.concatenate(self._start),
            row_lower=np.where(is_equality, row_upper, -np.inf),
            row_upper=row_upper,
            row_starts=np.searchsorted(cells, np.arange(len(row_upper) + 1) * width),
            columns=cells % width,
            weights=weights[filled],
        )

    def column_names(self) -> list[str]:
        return _names(self._column_blocks)

    def row_names(self) -> list[str]:
        return _names(self._row_blocks)

    def _variables(
        self, name: str, lower: ArrayLike, upper: ArrayLike, start: ArrayLike | None
    ) -> Linear:
        width = np.asarray(upper, dtype=np.float64) - np.asarray(lower, dtype=np.float64)
        low, high = _filled(width.shape, lower), _filled(width.shape, upper)
        free = np.asarray(width > _TOLERANCE)
        count = int(np.count_nonzero(free))
        if not count:
            return Linear.of(low)
        columns = np.zeros(free.shape, dtype=np.int64)
        columns[free] = np.arange(len(self._lower), len(self._lower) + count)
        self._lower = np.concatenate((self._lower, low[free]))
        self._upper = np.concatenate((self._upper, high[free]))
        self._is_binary.append(np.full(count, start is not None))
        self._start.append(_filled(width.shape, 0.0 if start is None else start)[free])
        self._column_blocks.append((name, free))
        weights = free.astype(np.float64)[..., None]
        return Linear(np.where(free, 0.0, low), weights, columns[..., None])


def _filled(shape: tuple[int, ...], values: ArrayLike) -> Floats:
    filled = np.empty(shape)
    filled[...] = values
    return filled


def _all_terms(expressions: list[Linear]) -> tuple[Ints, Floats]:
    return (
        np.concatenate([expression.columns.ravel() for expression in expressions]),
        np.concatenate([expression.weights.ravel() for expression in expressions]),
    )


def _names(blocks: list[tuple[str, Flags]]) -> list[str]:
    """A family that comes again, as for another signal, is numbered from 2."""
    names, times = [], Counter[str]()
    for family, present in blocks:
        times[family] += 1
        name = f"{family}{times[family]}" if times[family] > 1 else family
        names += ["_".join([name, *map(str, index)]) for index in np.argwhere(present)]
    return names
