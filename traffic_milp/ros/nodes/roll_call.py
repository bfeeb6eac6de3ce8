"""Which controllers have answered which snapshot."""

from collections.abc import Iterable

from traffic_milp import msg


class RollCall:
    """Over one topic of commands."""

    def __init__(self) -> None:
        self._answered: set[tuple[int, str]] = set()

    def take(self, batch: msg.SignalCommands | msg.CavCommands | msg.PassRequests) -> bool:
        """Note an answer. False for a copy that the plant asked for but turned out not to need."""
        answer = (batch.step, batch.controller)
        is_spare = batch.resent and answer in self._answered
        self._answered.add(answer)
        return not is_spare

    def missing(self, step: int, controllers: Iterable[str]) -> list[str]:
        return [name for name in controllers if (step, name) not in self._answered]

    def move_to(self, step: int) -> None:
        self._answered = {answer for answer in self._answered if abs(answer[0] - step) <= 1}
