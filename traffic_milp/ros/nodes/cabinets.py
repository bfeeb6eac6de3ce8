"""`cabinets`: the signals' cabinets and conflict monitors, for somebody else's plant."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_milp import msg
from traffic_milp.control.factory import signals_by_controller
from traffic_milp.field.cabinets import Cabinets
from traffic_milp.ros import names, topics
from traffic_milp.ros.messages.packing import signals_message
from traffic_milp.ros.messages.screening import LAST_TIME
from traffic_milp.ros.messages.unpacking import unpack
from traffic_milp.ros.nodes.cabinet_link import CabinetLink
from traffic_milp.ros.nodes.network_parts import wait_for_network
from traffic_milp.ros.nodes.services import OverrideServices
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.timing.detection import Detection
from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.network import Network, Signal
from traffic_milp.world.snapshot import CONTROL_PERIOD, SignalState, Snapshot, Vehicle


def main(host: Host) -> None:
    CabinetsNode(host, wait_for_network(host))
    host.watch()
    host.spin()


class _Instant(NamedTuple):
    step: int
    time: float
    awaited: Sequence[str]
    step_length: float


class CabinetsNode:
    """Answers each of the plant's instants, once, with the lights to show until the next.

    The instants are those of /tick, or of /vehicles if the plant sends no ticks. Only the plant's
    own time moves the lights, so that a slow plant never sees a short yellow.
    """

    def __init__(self, host: Host, network: Network) -> None:
        self._settings, self._signals = host.settings, network.signals
        self._controllers = list(signals_by_controller(network, host.settings))
        self._link = CabinetLink(Cabinets(network.signals, 0.0), host.settings)
        self._detection = Detection(network, network.signals, host.settings.sensing == "full")
        self._overrides = OverrideServices(host)
        self._overrides.cabinets = self._link.cabinets
        self._now: _Instant | None = None
        self._answer: msg.Signals | None = None
        self._early: dict[str, msg.SignalCommands] = {}
        self._red_until: dict[str, float] = {}
        self._has_ticks = False
        self._local_plans = topics.LOCAL_PLANS.publisher(host.node)
        self._publisher = topics.LIGHTS.publisher(host.node)
        topics.TICK.subscribe(host.node, self._on_tick)
        topics.VEHICLES.subscribe(host.node, self._on_vehicles, depth=1)
        topics.SIGNAL_COMMANDS.subscribe(host.node, self._on_commands)
        topics.FORECASTS.subscribe(host.node, self._on_forecasts)
        Diagnostics(host.node, self._report)

    def _on_tick(self, tick: msg.Tick) -> None:
        self._has_ticks = True
        length = tick.step_length if 0 < tick.step_length < CONTROL_PERIOD else CONTROL_PERIOD
        self._move_to(_Instant(tick.step, tick.time, tick.awaited, length))

    def _on_vehicles(self, message: msg.Vehicles) -> None:
        self._overrides.cavs = {vehicle.id for vehicle in message.vehicles if vehicle.is_cav}
        if self._detection.signals:
            self._link.cabinets.note_calls(self._calls(message))
        if not self._has_ticks:
            awaited = self._controllers if message.lockstep else ()
            self._move_to(_Instant(message.step, message.time, awaited, CONTROL_PERIOD))

    def _calls(self, message: msg.Vehicles) -> dict[str, frozenset[int]]:
        """It hears of no push buttons or loops, so those always call."""
        states = {
            name: SignalState(name, "", (), tuple(link.is_crossing for link in signal.links))
            for name, signal in self._signals.items()
        }
        vehicles = tuple(unpack(Vehicle, each) for each in message.vehicles)
        return self._detection.calls(Snapshot(message.step, message.time, vehicles, states))

    def _on_commands(self, batch: msg.SignalCommands) -> None:
        if self._now is not None and batch.step <= self._now.step:
            self._link.receive(batch, self._now.time)
            if self._answer is None:
                self._serve(self._now)
        elif batch.controller in self._controllers:  # it has overtaken its snapshot
            self._early[batch.controller] = batch

    def _on_forecasts(self, batch: msg.Forecasts) -> None:
        if self._now is not None:
            self._link.receive_forecasts(batch, self._now.time)

    def _move_to(self, now: _Instant) -> None:
        if not 0 <= now.time <= LAST_TIME:
            return
        if self._now is None or now.time < self._now.time:
            self._power_up(now)
        elif now.time > self._now.time:
            self._answer = None
        self._now = now
        self._link.answers.move_to(now.step)
        for controller in [name for name, batch in self._early.items() if batch.step <= now.step]:
            self._link.receive(self._early.pop(controller), now.time)
        self._serve(now)

    def _power_up(self, now: _Instant) -> None:
        """Unless the run begins here, any light may have been green: give all time to clear."""
        cabinets = Cabinets(self._signals, now.time)
        cabinets.off_line = self._link.cabinets.off_line
        self._link, self._overrides.cabinets = CabinetLink(cabinets, self._settings), cabinets
        self._red_until = {
            name: now.time + (_longest_clearance(signal) if now.step else 0)
            for name, signal in self._signals.items()
        }
        self._answer = None

    def _serve(self, now: _Instant) -> None:
        if self._answer is None:
            if self._link.answers.missing(now.step, now.awaited):
                return
            for name, cabinet in self._link.cabinets.items():
                if now.time >= self._red_until[name]:
                    cabinet.show(now.time)
            for plan in self._link.rehearse(now.time, now.step_length):
                self._local_plans.publish(plan)
            states = self._link.cabinets.states(now.time)
            timings = self._link.timings(states, now.time)
            self._answer = signals_message(Snapshot(now.step, now.time, (), states), timings)
        self._publisher.publish(self._answer)

    def _report(self) -> Iterator[DiagnosticStatus]:
        warning = "" if self._now else "no tick or snapshot yet"
        yield status(names.CABINETS, warning, self._link.rejected)
        yield from self._link.statuses()


def _longest_clearance(signal: Signal) -> float:
    timing = signal_timing(signal)
    return max((*timing.least_red, *(each.seconds for each in timing.sheet.intergreens)), default=0)
