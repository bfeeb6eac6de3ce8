"""What the run loop needs of the traffic that it controls."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from traffic_milp.world.actuation import Actuation
from traffic_milp.world.passes import Pass, Sighting
from traffic_milp.world.snapshot import SignalState, Snapshot


class Plant(Protocol):
    """Roads and vehicles that move one step at a time. SUMO is one."""

    @property
    def time(self) -> float: ...

    @property
    def finished(self) -> bool: ...

    @property
    def lights_at_start(self) -> Mapping[str, str]:
        """The lights that traffic already sees. A signal without any starts all red."""
        ...

    def snapshot(self, step: int, commanded: Mapping[str, SignalState]) -> Snapshot:
        """The traffic now. `commanded` has the state of the signals that have a cabinet."""
        ...

    def sightings(self, passes: Sequence[Pass]) -> list[Sighting]:
        """The CAVs with these passes, and their foes in the junction. Only passes need this."""
        ...

    def advance(self, lights: Mapping[str, str], actuations: Iterable[Actuation]) -> None:
        """Make one step under these lights. A CAV without an actuation drives itself."""
        ...
