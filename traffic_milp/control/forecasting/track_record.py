"""How far a signal's forecasts have been out, by how far ahead they looked."""

import numpy as np

from traffic_milp.world.arrays import Flags, Ints

_BAND = 5
"""Seconds of lead that share a mean."""
_AT_FIRST = 0.3
"""The error that is supposed before any is known, as a share of the lead."""
_MEMORY = 400.0
"""Forecasts in each mean."""
_FIRST_WEIGHT = 20.0


class TrackRecord:
    """Compares each change of a light with all that was forecast of it."""

    def __init__(self, groups: int, seconds: int) -> None:
        self._seconds = seconds
        self._leads = (np.arange(seconds // _BAND + 1) + 0.5) * _BAND
        self._errors = np.tile(_AT_FIRST * self._leads, (2, 1))
        """[is an end, band]"""
        self._weights = np.full(self._errors.shape, _FIRST_WEIGHT)
        self._said: list[list[int]] = [[] for _ in range(groups)]
        """For each group, the lead of its next change in each forecast since its last."""
        self._by_lead = self._interpolated()

    def note(self, was_green: Flags, green: Flags) -> None:
        """Take each second's forecast. Its first second is taken to be shown."""
        differs = green != green[0]
        leads = np.where(differs.any(axis=0), differs.argmax(axis=0), self._seconds).tolist()
        for group in np.flatnonzero(green[0] != was_green).tolist():
            self._learn(int(was_green[group]), np.array(self._said[group], dtype=np.int64))
            self._said[group].clear()
        for said, lead in zip(self._said, leads, strict=True):
            said.append(lead)
            del said[: -2 * self._seconds]

    def errors(self, start: int, end: int) -> tuple[float, float]:
        """The mean absolute errors of a green that starts and ends so many seconds ahead."""
        return self._by_lead[0][start], self._by_lead[1][end]

    def _learn(self, is_end: int, said: Ints) -> None:
        errors = np.abs(said - np.arange(len(said), 0, -1))
        counts = np.bincount(said // _BAND, minlength=len(self._leads))
        sums = np.bincount(said // _BAND, errors, len(self._leads))
        weights = self._weights[is_end] + counts
        self._errors[is_end] += (sums - counts * self._errors[is_end]) / weights
        self._weights[is_end] = np.minimum(weights, _MEMORY)
        self._by_lead = self._interpolated()

    def _interpolated(self) -> list[list[float]]:
        leads = np.arange(self._seconds + 1)
        return [np.interp(leads, [0.0, *self._leads], [0.0, *row]).tolist() for row in self._errors]
