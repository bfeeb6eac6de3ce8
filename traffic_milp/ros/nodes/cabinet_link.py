"""The cabinets' end of the topics, in the bridge and in the `cabinets` node alike."""

from collections import Counter
from collections.abc import Iterator, Mapping

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_milp import msg
from traffic_milp.field.cabinets import Cabinets
from traffic_milp.field.inbox import TICK
from traffic_milp.field.rehearsal import Rehearsals
from traffic_milp.field.spat import PhaseAndTiming, SpatReporter, is_sound_forecast
from traffic_milp.ros.messages.packing import program_message
from traffic_milp.ros.messages.unpacking import forecasts_from, signal_commands_from
from traffic_milp.ros.nodes.roll_call import RollCall
from traffic_milp.ros.process.diagnostics import status
from traffic_milp.settings import Settings
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.network import FixedProgram
from traffic_milp.world.snapshot import SignalState


class CabinetLink:
    """Commands and forecasts in; signal phase and timing, and diagnostics, out."""

    def __init__(self, cabinets: Cabinets, settings: Settings) -> None:
        self.cabinets = cabinets
        self.answers = RollCall()
        self._longest_red, self._promises = settings.longest_red, settings.v2x
        self._commands: dict[str, SignalCommand] = {}
        self._spat: dict[str, SpatReporter] = {}
        self._rehearsals = Rehearsals(cabinets)
        self._local_plans: dict[str, FixedProgram] = {}
        self._in_fixed_time: set[str] = set()
        self._unsound_forecasts = 0

    @property
    def rejected(self) -> Counter[str]:
        return self.cabinets.rejected + Counter(forecast=self._unsound_forecasts)

    def receive(self, batch: msg.SignalCommands, now: float) -> None:
        if self.answers.take(batch):
            for command in signal_commands_from(batch):
                if self.cabinets.receive(command, now):
                    self._commands[command.signal] = command

    def receive_forecasts(self, batch: msg.Forecasts, now: float) -> None:
        for forecast in forecasts_from(batch):
            cabinet = self.cabinets.get(forecast.signal)
            if is_sound_forecast(forecast, cabinet.signal if cabinet else None, now):
                self._reporter(forecast.signal).forecast = forecast
            else:
                self._unsound_forecasts += 1

    def rehearse(self, now: float, step_length: float) -> list[msg.FixedProgram]:
        """The lights ahead of each cabinet on its local plan. Call it after their `show`."""
        self._local_plans = self._rehearsals.local_plans(now, step_length)
        if self._promises:
            self._in_fixed_time = self._rehearsals.promise(now)
        return [program_message(name, plan) for name, plan in self._local_plans.items()]

    def timings(self, states: Mapping[str, SignalState], now: float) -> dict[str, PhaseAndTiming]:
        return {name: self._timing(name, state, now) for name, state in states.items()}

    def statuses(self) -> Iterator[DiagnosticStatus]:
        for name, cabinet in self.cabinets.items():
            warning = (
                "on its local plan" if cabinet.on_local_plan and not cabinet.is_waiting else ""
            )
            if warning and name in self.cabinets.off_line:
                warning += ", as asked"
            elif cabinet.is_handed_over:
                warning += ", since it senses too little"
            yield status(f"signal/{name}", warning, cabinet.rejected, fallbacks=cabinet.fallbacks)

    def _timing(self, name: str, state: SignalState, now: float) -> PhaseAndTiming:
        reporter = self._reporter(name)
        reporter.local_plan = self._local_plans.get(name)
        if name in self.cabinets:
            reporter.promised_until = self.cabinets[name].promised_until
        is_bound = now <= reporter.promised_until + TICK
        reporter.command = None if is_bound else self._commands.get(name)
        return reporter.report(state, now, self._promises and name not in self._in_fixed_time)

    def _reporter(self, name: str) -> SpatReporter:
        if name not in self._spat:
            cabinet = self.cabinets.get(name)
            self._spat[name] = SpatReporter(cabinet.signal if cabinet else None, self._longest_red)
        return self._spat[name]
