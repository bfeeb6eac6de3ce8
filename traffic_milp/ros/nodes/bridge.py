"""`sumo_bridge`: SUMO and the signal heads, stepped in lockstep or on the wall clock."""

import logging
import math
import time
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock

from traffic_milp import msg
from traffic_milp.control.factory import signals_by_controller
from traffic_milp.field.radio import Uplink
from traffic_milp.loop import Progress
from traffic_milp.ros import names, topics
from traffic_milp.ros.launching.testbed_checks import awaited_nodes
from traffic_milp.ros.messages.fields import header, pack, stamp
from traffic_milp.ros.messages.packing import signals_message, vehicles_message
from traffic_milp.ros.nodes.mirroring import Mirroring
from traffic_milp.ros.nodes.network_server import announce_run
from traffic_milp.ros.nodes.realtime import Pace
from traffic_milp.ros.nodes.replies import Replies
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.simulation import Simulation

REPEAT_PERIOD = 0.5
"""Wall seconds until a question is asked again, for nodes that have just come or come back."""
REMINDER_PERIOD = 15.0
START_PATIENCE = 30.0
"""Wall seconds that a real-time run waits for its nodes before it starts without them."""

log = logging.getLogger(__name__)


class Bridge:
    """`loop.drive`, with the controllers and the on-board controllers at the far end of topics."""

    def __init__(self, host: Host, simulation: Simulation) -> None:
        self._host, self._simulation, self._settings = host, simulation, host.settings
        self._controllers = list(signals_by_controller(simulation.network, self._settings))
        self._uplink = Uplink(simulation.network, self._settings)
        self._pace = Pace(simulation.step_length)
        self._replies = Replies(host.node, simulation, self._controllers)
        has_doubles = bool(self._settings.outside_vehicles)
        self._plant = Mirroring(host.node, simulation) if has_doubles else simulation
        self._publishers = {
            topic.type: topic.publisher(host.node)
            for topic in (topics.CLOCK, topics.TICK, topics.SIGNALS, topics.VEHICLES)
        }
        self._diagnostics = Diagnostics(host.node, self._report)
        announce_run(host.node, simulation.network, self._settings, simulation.folder)

    def run(self, progress: Progress) -> None:
        simulation = self._simulation
        total = None if simulation.end is None else simulation.end - simulation.begin
        try:
            while not simulation.finished:
                self._run_period()
                progress(simulation.time - simulation.begin, total)
        finally:
            simulation.notes.update(self._replies.notes())
            if self._settings.realtime:
                simulation.notes["plant_overruns"] = self._pace.overruns

    def _run_period(self) -> None:
        simulation, replies = self._simulation, self._replies
        truth = simulation.snapshot()
        cavs = [vehicle.id for vehicle in truth.vehicles if vehicle.is_cav and self._controllers]
        seen = self._uplink.carry(truth)
        # Real time too waits for the first answers: they show that everybody is ready.
        waits = not self._settings.realtime or truth.step == 0
        snapshot = [
            signals_message(seen, replies.signal_timings(seen)),
            vehicles_message(seen, simulation.step_length, lockstep=waits),
        ]
        replies.open_period(cavs)
        for plant_step in range(simulation.steps_per_period):
            tick = self._tick(cavs, awaited=self._controllers if waits else [])
            self._publish(Clock(clock=stamp(simulation.time)), tick)
            if plant_step == 0:
                self._publish(*snapshot)
            if waits:
                self._wait_for_replies(tick, *snapshot)
            if self._settings.realtime:
                self._host.spin(seconds=self._pace.seconds_to_next_step())
                waits = False
            self._plant.advance(replies.take_actuations())
        replies.close_period()

    def _tick(self, cavs: list[str], awaited: list[str]) -> msg.Tick:
        now = self._simulation.time
        return pack(msg.Tick, self._simulation, header=header(now), cavs=cavs, awaited=awaited)

    def _wait_for_replies(self, *question: Any) -> None:
        start = time.monotonic()
        reminder = start + REMINDER_PERIOD
        give_up = start + START_PATIENCE if self._settings.realtime else math.inf
        while not self._host.spin(until=self._has_all_replies, seconds=REPEAT_PERIOD):
            if time.monotonic() > give_up:
                log.warning("starting without %s", self._awaited_nodes())
                return
            if time.monotonic() > reminder:
                log.warning("at %g s, waiting for %s", self._simulation.time, self._awaited_nodes())
                reminder += reminder - start
            self._publish(*question)

    def _has_all_replies(self) -> bool:
        return next(self._silent_nodes(), None) is None

    def _awaited_nodes(self) -> str:
        return ", ".join(dict.fromkeys(self._silent_nodes()))

    def _silent_nodes(self) -> Iterator[str]:
        replies = self._replies
        if replies.lacks_actuations:
            yield names.ONBOARD
        for controller in replies.silent_controllers():
            yield names.controller_name(controller, self._settings.controller == "centralized")
        yield from (node for node in self._helper_nodes() if node not in replies.nodes_heard)

    def _helper_nodes(self) -> Iterator[str]:
        """Those that answer no snapshot, and show on /diagnostics that they are ready."""
        if self._controllers:
            yield names.ONBOARD
        yield from awaited_nodes(self._settings)

    def _publish(self, *messages: Any) -> None:
        for message in messages:
            self._publishers[type(message)].publish(message)

    def _report(self) -> Iterator[DiagnosticStatus]:
        replies = self._replies
        yield status(
            names.BRIDGE,
            f"no timely answer from {', '.join(replies.late)}" if replies.late else "",
            self._simulation.rejected,
            time=self._simulation.time,
            missed_deadlines=replies.missed_deadlines,
            missed_actuations=replies.missed_actuations,
            plant_overruns=self._pace.overruns,
        )
        for signal, head in self._simulation.heads.items():
            warning = "on its local plan" if head.on_local_plan else ""
            yield status(f"signal/{signal}", warning, head.rejected, fallbacks=head.fallbacks)
