"""`v2x`: the signals as on-board units read them, in ETSI's SPATEM and MAPEM."""

import time
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import UInt8MultiArray

from traffic_milp import msg
from traffic_milp.control.factory import signals_by_controller
from traffic_milp.errors import InputError
from traffic_milp.field.spat import claims_fixed_time
from traffic_milp.field.v2x.roadside import Roadside
from traffic_milp.ros import topics
from traffic_milp.ros.messages.screening import screened
from traffic_milp.ros.messages.sheets import program_from
from traffic_milp.ros.messages.unpacking import forecasts_from, signal_commands_from, snapshot_from
from traffic_milp.ros.names import V2X
from traffic_milp.ros.nodes.network_parts import wait_for_network
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.ros.testbed_topics import MAPEM, SPATEM
from traffic_milp.sim.inputs.site import read_site
from traffic_milp.world.snapshot import Snapshot

LARGEST_SLIP = 0.5
"""Seconds by which the plant's clock may slip against UTC before the messages follow."""
MAP_PERIOD = 1.0
"""Wall seconds. On-board units forget a map that is not repeated."""


def main(host: Host) -> None:
    V2xNode(host)
    host.spin()


class V2xNode:
    """The lights come from `cabinet_lights`, and from the snapshots only where that has none."""

    def __init__(self, host: Host) -> None:
        settings, node = host.settings, host.node
        network = wait_for_network(host)
        has_cabinets = bool(signals_by_controller(network, settings))
        self._roadside = Roadside(network, read_site(settings, network), settings, has_cabinets)
        self._node, self._network = node, replace(network, signals=self._roadside.signals)
        self._is_external = settings.plant == "external"
        is_live = settings.realtime or self._is_external
        self._gives_utc = is_live and not node.get_parameter("use_sim_time").value
        self._to_utc = 0.0
        self._has_heard_plant = False
        self._sent = 0
        self._rejected: Counter[str] = Counter()
        self._spatems = SPATEM.publisher(node)
        self._maps = replace(MAPEM, depth=len(self._roadside.mapems) or 1).publisher(node)
        self._send_maps()
        host.every(MAP_PERIOD, self._send_maps)
        topics.LOCAL_PLANS.subscribe(node, self._on_local_plan)
        topics.LIGHTS.subscribe(node, self._on_lights)
        topics.FORECASTS.subscribe(node, self._on_forecasts)
        topics.SIGNAL_COMMANDS.subscribe(node, self._on_commands)
        topics.SIGNALS.subscribe(node, self._on_signals)
        Diagnostics(node, self._report)

    def _send_maps(self) -> None:
        for mapem in self._roadside.mapems:
            self._maps.publish(UInt8MultiArray(data=array("B", mapem)))

    def _on_commands(self, batch: msg.SignalCommands) -> None:
        for command in signal_commands_from(batch):
            self._roadside.hear_command(command)

    def _on_forecasts(self, batch: msg.Forecasts) -> None:
        for forecast in forecasts_from(batch) if self._has_heard_plant else ():
            self._rejected += Counter(forecast=int(not self._roadside.hear_forecast(forecast)))

    def _on_local_plan(self, sent: msg.FixedProgram) -> None:
        try:
            is_sound = self._roadside.hear_local_plan(sent.signal, program_from(sent))
        except InputError:
            is_sound = False
        self._rejected += Counter(local_plan=int(not is_sound))

    def _on_lights(self, signals: msg.Signals) -> None:
        if lights := self._screened(signals):
            self._broadcast(lights, signals)

    def _on_signals(self, signals: msg.Signals) -> None:
        if (lights := self._screened(signals)) is None:
            return
        self._has_heard_plant = True
        self._roadside.move_to(lights.time)
        if not topics.LIGHTS.count_publishers(self._node):
            self._broadcast(lights, signals)
        elif self._is_external:
            own = {n: each for n, each in lights.signals.items() if n not in self._network.signals}
            self._broadcast(replace(lights, signals=own), signals)

    def _screened(self, signals: msg.Signals) -> Snapshot | None:
        no_vehicles = msg.Vehicles(step=signals.step, time=signals.time)
        return screened(snapshot_from(no_vehicles, signals), self._network, self._rejected)

    def _broadcast(self, lights: Snapshot, sent: msg.Signals) -> None:
        if self._gives_utc and abs(time.time() - lights.time - self._to_utc) > LARGEST_SLIP:
            self._to_utc = round(time.time() - lights.time, 1)
        local = {each.id: each for each in sent.signals if each.phases and not each.commanded}
        fixed = {
            name
            for name, each in local.items()
            if claims_fixed_time(each.lights, each.min_end_times, each.max_end_times)
        }
        states = lights.signals.values()
        for spatem in self._roadside.spatems(states, lights.time, local, self._to_utc, fixed):
            self._spatems.publish(UInt8MultiArray(data=array("B", spatem)))
            self._sent += 1

    def _report(self) -> Iterator[DiagnosticStatus]:
        """The plant waits for the first of these, so it comes only once the plant is heard."""
        if self._has_heard_plant or self._rejected:
            yield status(V2X, "", self._rejected, spatems=self._sent)
