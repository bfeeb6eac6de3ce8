"""`sumo_bridge`: SUMO and the cabinets, stepped in lockstep or on the wall clock."""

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
from traffic_milp.plant_runner import Progress
from traffic_milp.ros import names, topics
from traffic_milp.ros.launching.testbed_checks import awaited_nodes
from traffic_milp.ros.messages.fields import header, pack, stamp
from traffic_milp.ros.messages.packing import (
    passes_message,
    signals_message,
    snapshot_details_message,
    vehicles_message,
)
from traffic_milp.ros.nodes.mirroring import Mirroring
from traffic_milp.ros.nodes.network_server import RunTopics
from traffic_milp.ros.nodes.realtime import Pace
from traffic_milp.ros.nodes.replies import Replies
from traffic_milp.ros.nodes.services import OverrideServices, PlantServices
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.simulation import Simulation
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.snapshot import Snapshot

REPEAT_PERIOD = 0.5
"""Wall seconds until a question is asked again, for nodes that have just come or come back."""
REMINDER_PERIOD = 15.0
START_PATIENCE = 30.0
"""Wall seconds that a real-time run waits for its nodes before it starts without them."""
CLOCK_PERIOD = 0.01

_PUBLISHED = (topics.CLOCK, topics.TICK, topics.SNAPSHOT_DETAILS, topics.SIGNALS, topics.VEHICLES)

log = logging.getLogger(__name__)


class Bridge:
    """The transport with the controllers and the on-board controllers at the far end of topics."""

    def __init__(
        self, host: Host, simulation: Simulation, plant: PlantServices, overrides: OverrideServices
    ) -> None:
        self._host, self._simulation, self._settings = host, simulation, host.settings
        self._plant_services, self._overrides = plant, overrides
        plant.start_run()
        overrides.start_run(simulation.cabinets)
        node, network = host.node, simulation.network
        self._controllers = list(signals_by_controller(network, self._settings))
        is_centralized = self._settings.controller == "centralized"
        self._nodes = names.controller_nodes(self._controllers, is_centralized)
        self._uplink = Uplink(network, self._settings)
        self._pace = Pace(simulation.step_length)
        self._mirroring = Mirroring(node, simulation) if self._settings.outside_vehicles else None
        self._step = 0
        self._cavs: list[str] = []
        self._snapshot: list[Any] = []
        self._is_first_step = self._waits = True
        self._publishers = {topic.type: topic.publisher(node) for topic in _PUBLISHED}
        if self._settings.cav_passes:
            self._publishers[msg.Passes] = topics.PASSES.publisher(node)
        self._local_plans = topics.LOCAL_PLANS.publisher(node)
        self._lights = topics.LIGHTS.publisher(node)
        simulation.after_step = self._tell_of_lights
        self._run = RunTopics(
            node, network, self._settings, simulation.folder, simulation.log_setting_changes
        ).id
        self._replies = Replies(node, simulation, self._controllers, self._run)
        Diagnostics(node, self._report)

    def run(self, progress: Progress) -> None:
        try:
            self._simulation.run(self, progress)
        finally:
            self._simulation.notes.update(self._replies.notes())
            if self._settings.realtime:
                self._simulation.notes["plant_overruns"] = self._pace.overruns

    def open_period(self) -> None:
        truth = self._simulation.snapshot()
        self._overrides.cavs = cavs = [vehicle.id for vehicle in truth.vehicles if vehicle.is_cav]
        self._cavs = cavs if self._controllers else []
        seen, self._step = self._uplink.carry(truth), truth.step
        # Real time too waits for the first answers: they show that everybody is ready.
        self._is_first_step, self._waits = True, not self._settings.realtime or truth.step == 0
        timings = self._replies.link.timings(
            {**seen.signals, **self._simulation.own_lights()}, seen.time
        )
        self._snapshot = [
            snapshot_details_message(seen, self._run),
            signals_message(seen, timings),
            vehicles_message(seen, self._simulation.step_length, lockstep=self._waits),
        ]
        self._replies.open_period(self._cavs)

    def actuations(self) -> list[Actuation]:
        now = self._simulation.time
        awaited = self._controllers if self._waits else []
        tick = pack(
            msg.Tick, self._simulation, header=header(now), cavs=self._cavs, awaited=awaited
        )
        question = [tick]
        if self._settings.cav_passes:
            held, seen = self._simulation.cabinets.passes, self._simulation.sightings
            question.insert(0, passes_message(now, held, seen))
        self._publish(Clock(clock=stamp(now)), *question)
        if self._is_first_step:
            self._publish(*self._snapshot)
        if self._waits:
            self._wait_for_replies(*question, *self._snapshot)
        if self._is_first_step and self._plant_services.wait_at(
            self._simulation.step, self._show_pause
        ):
            self._pace.restart()
        if self._settings.realtime:
            self._wait_for_the_clock()
        self._is_first_step, self._waits = False, not self._settings.realtime
        asked = self._replies.take_actuations()
        allowed = self._overrides.stops.overrule(asked, self._overrides.cavs)
        return self._mirroring.mirror(allowed) if self._mirroring else allowed

    def close_period(self) -> None:
        self._replies.close_period()

    def _tell_of_lights(self, began: float) -> None:
        """A snapshot comes before the answers that change the lights at its own instant."""
        simulation, link = self._simulation, self._replies.link
        plans = link.rehearse(began, simulation.step_length)
        if self._lights.get_subscription_count():
            for plan in plans:
                self._local_plans.publish(plan)
            states = {**simulation.cabinets.states(began), **simulation.own_lights()}
            shown = Snapshot(self._step, began, (), states)
            self._lights.publish(signals_message(shown, link.timings(states, began)))

    def _show_pause(self) -> None:
        """For whoever starts to listen now. Outside vehicles hear nothing, and so they brake."""
        if not self._mirroring:
            self._publish(Clock(clock=stamp(self._simulation.time)), *self._snapshot)

    def _wait_for_the_clock(self) -> None:
        """Nodes on simulated time stamp their odometry by /clock, so for them it runs smoothly."""
        start, length = self._simulation.time, self._simulation.step_length
        due = time.monotonic() + self._pace.seconds_to_next_step()
        if self._host.node.get_parameter("use_sim_time").value:
            while (left := due - time.monotonic()) > CLOCK_PERIOD:
                self._publish(Clock(clock=stamp(start + max(0.0, length - left))))
                self._host.spin(seconds=CLOCK_PERIOD)
        self._host.spin(seconds=due - time.monotonic())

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
        yield from (self._nodes[controller] for controller in replies.silent_controllers())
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
            replies.link.rejected,
            time=self._simulation.time,
            paused=int(self._plant_services.is_paused),
            missed_deadlines=replies.missed_deadlines,
            missed_actuations=replies.missed_actuations,
            plant_overruns=self._pace.overruns,
        )
        yield from replies.link.statuses()
