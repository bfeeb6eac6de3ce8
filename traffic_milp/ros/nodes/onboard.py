"""The CAVs: a node each, from a pool, and one more node that hands them their messages."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticStatus

from traffic_milp import msg
from traffic_milp.field.on_board import OnBoardController
from traffic_milp.field.radio import Downlink
from traffic_milp.ros import names, topics
from traffic_milp.ros.messages.fields import pack
from traffic_milp.ros.messages.packing import actuation_message
from traffic_milp.ros.messages.unpacking import cav_commands_from, passes_from, sightings_from
from traffic_milp.ros.nodes.pass_news import PassNews
from traffic_milp.ros.nodes.roll_call import RollCall
from traffic_milp.ros.nodes.vehicle_stops import Stops, watch_stops
from traffic_milp.ros.process.diagnostics import Diagnostics, status
from traffic_milp.ros.process.host import Host
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import CavCommand
from traffic_milp.world.passes import Sighting

SPARE_NODES = 8
"""Kept ready, because the plant hears a new node only once DDS has discovered it."""


def main(host: Host) -> None:
    Dispatcher(host)
    host.watch()
    host.spin()


class CavNode:
    """The on-board controller of one CAV at a time. It answers each input with an actuation."""

    def __init__(self, host: Host, name: str, rejected: Counter[str]) -> None:
        self.controller = OnBoardController("")
        self.must_stand = False
        self._rejected = rejected
        node = host.add_node(name)
        self._actuations = topics.CAV_ACTUATION.publisher(node)
        if host.settings.cav_passes:
            self._pass_actuations = topics.PASS_ACTUATION.publisher(node)
            topic = topics.pass_input(name)
            topic.subscribe(node, self._on_pass_input, depth=100)
        else:
            topic = topics.cav_input(name)
            topic.subscribe(node, lambda message: self._answer(message, ()), depth=100)
        self.input = topic.publisher(host.node)

    def _on_pass_input(self, message: msg.PassInput) -> None:
        for grant in passes_from(message.grants):
            self.controller.pilot.hear(grant)
        self._answer(message.input, sightings_from(message.sightings))

    def _answer(self, message: msg.CavInput, sightings: Sequence[Sighting]) -> None:
        if message.vehicle != self.controller.vehicle:
            return  # for the vehicle that had this node before
        for command in cav_commands_from(message):
            if not self.controller.receive(command, message.time):
                self._rejected.update(self.controller.rejected)
                self.controller.rejected.clear()
        actuation = self.controller.actuate(message.time, message.step_length, sightings)
        if self.must_stand:
            actuation = Actuation(message.vehicle, 0.0)
        answer = actuation_message(actuation, message.time)
        if actuation.on_pass:
            signal, link = actuation.on_pass
            on_pass = pack(msg.PassActuation, actuation=answer, signal=signal, link=link)
            self._pass_actuations.publish(on_pass)
        else:
            self._actuations.publish(answer)


class Pool:
    """Gives each CAV a node while it is on the road. It grows, and never shrinks."""

    def __init__(self, host: Host, rejected: Counter[str]) -> None:
        self.busy: dict[str, CavNode] = {}
        self._host = host
        self._rejected = rejected
        self._idle: deque[CavNode] = deque()
        self.seat([])

    def seat(self, cavs: Sequence[str]) -> None:
        for gone in self.busy.keys() - set(cavs):
            self._idle.append(self.busy.pop(gone))
        while (size := len(self.busy) + len(self._idle)) < len(cavs) + SPARE_NODES:
            self._idle.append(CavNode(self._host, f"cav_{size}", self._rejected))
            self._host.feed_watchdog()
        for cav in cavs:
            if cav not in self.busy:
                self.busy[cav] = self._idle.popleft()
                self.busy[cav].controller = OnBoardController(cav)


class Dispatcher:
    """`onboard`, the CAVs' radio. Were each CAV to read every command, the cost would be square."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._rejected: Counter[str] = Counter()
        self._reported = 0
        self._pool = Pool(host, self._rejected)
        self._downlink = Downlink(host.settings)
        self._roll_call = RollCall()
        self._batches: list[msg.CavCommands] = []
        self._tick: msg.Tick | None = None
        self._is_tick_served = False
        self._diagnostics = Diagnostics(host.node, self._report)
        self._stops = Stops()
        watch_stops(host.node, self._on_stops)
        self._passes = PassNews(host, self._on_passes) if host.settings.cav_passes else None
        topics.TICK.subscribe(host.node, self._on_tick, depth=1)
        topics.CAV_COMMANDS.subscribe(host.node, self._on_commands)

    def _on_stops(self, stops: Stops) -> None:
        self._stops = stops

    def _on_tick(self, tick: msg.Tick) -> None:
        if self._tick is not None and tick.time < self._tick.time:  # a new run
            self._pool.seat([])
            self._downlink, self._roll_call = Downlink(self._host.settings), RollCall()
            self._batches.clear()
            self._rejected.clear()
            self._reported = 0
        self._tick, self._is_tick_served = tick, False
        self._host.watch(is_urgent=not tick.awaited)
        self._pool.seat(tick.cavs)
        self._roll_call.move_to(tick.step)
        if tick.step == 0 or self._rejected.total() != self._reported:
            self._diagnostics.publish()  # lockstep outruns the timer
        self._serve(tick)

    def _on_passes(self) -> None:
        if self._tick is not None and not self._is_tick_served:
            self._serve(self._tick)

    def _on_commands(self, batch: msg.CavCommands) -> None:
        if self._tick is not None and self._roll_call.take(batch):
            self._batches.append(batch)
            self._serve(self._tick)

    def _serve(self, tick: msg.Tick) -> None:
        """Give every CAV the tick, and those with new commands the tick again."""
        if self._roll_call.missing(tick.step, tick.awaited):
            return
        if self._passes and not self._passes.take(tick.time, self._downlink):
            return
        self._send_batches(tick)
        news: dict[str, list[CavCommand]] = defaultdict(list)
        for command in self._downlink.arrived(tick.time):
            if command.vehicle in self._pool.busy:
                news[command.vehicle].append(command)
            else:
                self._rejected["unknown_id"] += 1
        for cav in list(news if self._is_tick_served else self._pool.busy):
            commands = [pack(msg.CavCommand, command) for command in news[cav]]
            node = self._pool.busy[cav]
            node.must_stand = cav in self._stops
            told = pack(msg.CavInput, tick, vehicle=cav, commands=commands)
            node.input.publish(self._passes.added_to(told) if self._passes else told)
        self._is_tick_served = True

    def _send_batches(self, tick: msg.Tick) -> None:
        """In a fixed order. An answer that has overtaken its tick waits for it."""
        batches, self._batches = self._batches, []
        for batch in sorted(batches, key=lambda batch: batch.controller):
            if batch.step == tick.step + 1:
                self._batches.append(batch)
            else:
                self._downlink.send(cav_commands_from(batch), tick.time)

    def _report(self) -> Iterator[DiagnosticStatus]:
        warning = "rejecting commands" if self._rejected.total() != self._reported else ""
        self._reported = self._rejected.total()
        yield status(names.ONBOARD, warning, self._rejected, cavs=len(self._pool.busy))
