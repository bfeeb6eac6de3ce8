"""The cabinets' end of the topics, in the bridge and in the `cabinets` node alike."""

from collections.abc import Iterator, Mapping

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_milp import msg
from traffic_milp.field.cabinets import Cabinets
from traffic_milp.field.spat import PhaseAndTiming, SpatReporter
from traffic_milp.ros.messages.unpacking import signal_commands_from
from traffic_milp.ros.nodes.roll_call import RollCall
from traffic_milp.ros.process.diagnostics import status
from traffic_milp.settings import Settings
from traffic_milp.world.snapshot import SignalState


class CabinetLink:
    """Commands in; signal phase and timing, and diagnostics, out."""

    def __init__(self, cabinets: Cabinets, settings: Settings) -> None:
        self.cabinets = cabinets
        self.answers = RollCall()
        self._longest_red = settings.longest_red
        self._spat: dict[str, SpatReporter] = {}

    def receive(self, batch: msg.SignalCommands, now: float) -> None:
        if self.answers.take(batch):
            for command in signal_commands_from(batch):
                if self.cabinets.receive(command, now):
                    self._reporter(command.signal).command = command

    def timings(self, states: Mapping[str, SignalState], now: float) -> dict[str, PhaseAndTiming]:
        return {name: self._reporter(name).report(state, now) for name, state in states.items()}

    def statuses(self) -> Iterator[DiagnosticStatus]:
        for name, cabinet in self.cabinets.items():
            warning = "on its local plan" if cabinet.on_local_plan else ""
            if warning and name in self.cabinets.off_line:
                warning += ", as asked"
            elif cabinet.is_handed_over:
                warning += ", since it senses too little"
            yield status(f"signal/{name}", warning, cabinet.rejected, fallbacks=cabinet.fallbacks)

    def _reporter(self, name: str) -> SpatReporter:
        if name not in self._spat:
            cabinet = self.cabinets.get(name)
            self._spat[name] = SpatReporter(cabinet.signal if cabinet else None, self._longest_red)
        return self._spat[name]
