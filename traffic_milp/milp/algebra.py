"""Arrays of linear expressions, so that one line of code states a whole family of rows.

General modelling libraries take longer to build one of these models than HiGHS takes to solve it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from traffic_milp.world.arrays import Floats, Ints


class Linear:
    """Each entry is `constant + sum(weights * x[columns])`, summed over the last axis."""

    __slots__ = ("columns", "constant", "weights")
    __array_ufunc__ = None  # Makes `array * expression` come here.

    def __init__(self, constant: Floats, weights: Floats, columns: Ints) -> None:
        self.constant = constant
        self.weights = weights
        self.columns = columns

    @staticmethod
    def of(value: Linear | ArrayLike) -> Linear:
        """`value` as an expression."""
        if isinstance(value, Linear):
            return value
        constant = np.asarray(value, dtype=np.float64)
        no_terms = (*constant.shape, 0)
        return Linear(constant, np.empty(no_terms), np.empty(no_terms, dtype=np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def is_constant(self) -> bool:
        return not self.weights.shape[-1]

    def __getitem__(self, key: Any) -> Linear:
        """Index as NumPy does, except with `...`."""
        if self.is_constant:
            return Linear.of(self.constant[key])
        return Linear(np.asarray(self.constant[key]), self.weights[key], self.columns[key])

    def __add__(self, other: Linear | ArrayLike) -> Linear:
        if not isinstance(other, Linear):
            constant = np.asarray(self.constant + np.asarray(other))
            return Linear(constant, *self._terms(constant.shape))
        if other.is_constant:
            return self + other.constant
        constant = np.asarray(self.constant + other.constant)
        mine, theirs = self._terms(constant.shape), other._terms(constant.shape)
        return Linear(
            constant,
            np.concatenate((mine[0], theirs[0]), axis=-1),
            np.concatenate((mine[1], theirs[1]), axis=-1),
        )

    def __mul__(self, factor: ArrayLike) -> Linear:
        scale = np.asarray(factor, dtype=np.float64)
        constant = np.asarray(self.constant * scale)
        if self.is_constant:
            return Linear.of(constant)
        return Linear(
            constant, self.weights * scale[..., None], _spread(self.columns, constant.shape)
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Linear:
        return Linear(np.asarray(-self.constant), -self.weights, self.columns)

    def __sub__(self, other: Linear | ArrayLike) -> Linear:
        return self + (-other if isinstance(other, Linear) else -np.asarray(other, np.float64))

    def __rsub__(self, other: ArrayLike) -> Linear:
        return -self + other

    def __le__(self, other: Linear | ArrayLike) -> Relation:
        return Relation(self - other, is_equality=False)

    def __ge__(self, other: Linear | ArrayLike) -> Relation:
        return Relation(-self + other, is_equality=False)

    def equals(self, other: Linear | ArrayLike) -> Relation:
        return Relation(self - other, is_equality=True)

    def sum(self, axis: int) -> Linear:
        """Add the entries along one axis, counted from the front."""
        constant = np.asarray(self.constant.sum(axis=axis))
        if self.is_constant:
            return Linear.of(constant)
        shape = (*constant.shape, self.shape[axis] * self.weights.shape[-1])
        return Linear(
            constant,
            np.moveaxis(self.weights, axis, -2).reshape(shape),
            np.moveaxis(self.columns, axis, -2).reshape(shape),
        )

    def value(self, solution: Floats) -> Floats:
        """The entries, given a value for each column."""
        return np.asarray(self.constant + (self.weights * solution[self.columns]).sum(axis=-1))

    def _terms(self, shape: tuple[int, ...]) -> tuple[Floats, Ints]:
        return _spread(self.weights, shape), _spread(self.columns, shape)


@dataclass(frozen=True)
class Relation:
    """`excess <= 0`, or `excess == 0`."""

    excess: Linear
    is_equality: bool


def _spread(terms: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    if terms.shape[:-1] == shape:
        return terms
    spread = np.empty((*shape, terms.shape[-1]), dtype=terms.dtype)
    spread[...] = terms
    return spread
