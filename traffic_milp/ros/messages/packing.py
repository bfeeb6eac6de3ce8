"""From dataclasses to messages, with nothing lost: numbers cross as float64."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from traffic_milp import msg
from traffic_milp.field.spat import PhaseAndTiming
from traffic_milp.ros.messages.fields import header, pack
from traffic_milp.ros.messages.unpacking import unpack
from traffic_milp.world.actuation import Actuation
from traffic_milp.world.commands import Announcement, Decision, Inference, SolveStatistics
from traffic_milp.world.network import FixedProgram, Lane, Network, Signal, TimingSheet
from traffic_milp.world.passes import Pass, Sighting
from traffic_milp.world.snapshot import Snapshot

NO_LANE = -1


def network_message(network: Network, run: str) -> msg.Network:
    return msg.Network(
        run=run,
        lanes=[_lane_message(lane) for lane in network.lanes.values()],
        connections=[pack(msg.Connection, connection) for connection in network.connections],
        signals=[_signal_message(signal) for signal in network.signals.values()],
    )


def network_details_message(network: Network, run: str) -> msg.NetworkDetails:
    lanes = [
        pack(
            msg.LaneDetails,
            lane,
            limit_classes=[name for name, _ in lane.class_limits],
            limits=[limit for _, limit in lane.class_limits],
            offset_classes=[name for name, _ in lane.stop_offsets],
            stop_offsets=[offset for _, offset in lane.stop_offsets],
        )
        for lane in network.lanes.values()
        if lane.class_limits or lane.stop_offsets
    ]
    return msg.NetworkDetails(
        run=run, lanes=lanes, loops=[pack(msg.Loop, each) for each in network.loops]
    )


def timing_sheets_message(network: Network, run: str) -> msg.TimingSheets:
    sheets = [
        _sheet_message(id_, each.sheet) for id_, each in network.signals.items() if each.sheet
    ]
    programs = [program_message(id_, each) for id_, each in network.fixed_programs.items()]
    return msg.TimingSheets(run=run, sheets=sheets, fixed_programs=programs)


def program_message(signal: str, program: FixedProgram) -> msg.FixedProgram:
    return pack(
        msg.FixedProgram,
        program,
        signal=signal,
        states=[state for state, _ in program.stages],
        seconds=[seconds for _, seconds in program.stages],
    )


def snapshot_details_message(snapshot: Snapshot, run: str) -> msg.SnapshotDetails:
    return pack(
        msg.SnapshotDetails,
        snapshot,
        header=header(snapshot.time),
        run=run,
        stops=[
            pack(msg.Stop, each.stop, vehicle=each.id) for each in snapshot.vehicles if each.stop
        ],
        limit_lanes=snapshot.speed_limits.keys(),
        limits=snapshot.speed_limits.values(),
        passes=[pack(msg.Pass, each) for each in snapshot.passes],
        loops=[pack(msg.LoopReading, each, id=name) for name, each in snapshot.loops.items()],
        occupied_vehicles=[each.id for each in snapshot.vehicles if each.occupants],
        occupants=[each.occupants for each in snapshot.vehicles if each.occupants],
    )


def vehicles_message(snapshot: Snapshot, step_length: float, lockstep: bool) -> msg.Vehicles:
    return pack(
        msg.Vehicles,
        snapshot,
        header=header(snapshot.time),
        step_length=step_length,
        lockstep=lockstep,
        vehicles=[pack(msg.Vehicle, vehicle) for vehicle in snapshot.vehicles],
    )


def signals_message(snapshot: Snapshot, timings: Mapping[str, PhaseAndTiming]) -> msg.Signals:
    states = [
        pack(msg.SignalState, state, **(vars(timings[signal]) if signal in timings else {}))
        for signal, state in snapshot.signals.items()
    ]
    return pack(msg.Signals, snapshot, header=header(snapshot.time), signals=states)


def decision_messages(
    decision: Decision, controller: str, snapshot: Snapshot
) -> tuple[msg.Announcements, msg.CavCommands, msg.SignalCommands, msg.Effort]:
    """One controller's answer to `snapshot`, as a message for each of its four topics."""
    sender = {"header": header(snapshot.time), "controller": controller, "step": snapshot.step}
    announcements = [_announcement_message(each) for each in decision.announcements]
    cavs = [pack(msg.CavCommand, command) for command in decision.cavs]
    signals = [pack(msg.SignalCommand, command) for command in decision.signals]
    return (
        pack(msg.Announcements, announcements=announcements, **sender),
        pack(msg.CavCommands, commands=cavs, **sender),
        pack(msg.SignalCommands, commands=signals, **sender),
        pack(msg.Effort, decision.effort, **sender),
    )


def pass_requests_message(decision: Decision, sent: msg.Effort) -> msg.PassRequests:
    return pack(msg.PassRequests, sent, requests=[pack(msg.Pass, each) for each in decision.passes])


def prices_message(decision: Decision, sent: msg.Effort, run: str) -> msg.Prices:
    announced = [
        pack(msg.LanePrices, each, lanes=each.prices.keys(), seconds=each.prices.values())
        for each in decision.announcements
        if each.prices
    ]
    valuations = [pack(msg.Valuation, each) for each in decision.valuations]
    return pack(msg.Prices, sent, run=run, announced=announced, valuations=valuations)


def forecasts_message(decision: Decision, sent: msg.Effort, run: str) -> msg.Forecasts:
    forecasts = [
        pack(msg.Forecast, each, greens=[pack(msg.ExpectedGreen, green) for green in each.greens])
        for each in decision.forecasts
    ]
    return pack(msg.Forecasts, sent, run=run, forecasts=forecasts)


def passes_message(time: float, held: Iterable[Pass], seen: Iterable[Sighting]) -> msg.Passes:
    grants, sightings = [pack(msg.Pass, p) for p in held], [pack(msg.Sighting, s) for s in seen]
    return pack(msg.Passes, header=header(time), time=time, grants=grants, sightings=sightings)


def effort_details_message(
    effort: SolveStatistics, sent: msg.Effort, run: str, inference: Inference | None = None
) -> msg.EffortDetails:
    sender = {"header": sent.header, "controller": sent.controller, "step": sent.step}
    inference = inference or Inference()
    return pack(
        msg.EffortDetails,
        effort,
        run=run,
        estimates=[pack(msg.Estimate, each) for each in inference.estimates],
        failed_loops=inference.failed_loops.keys(),
        loop_faults=inference.failed_loops.values(),
        **sender,
    )


def actuation_message(actuation: Actuation, time: float) -> msg.CavActuation:
    return pack(
        msg.CavActuation,
        actuation,
        header=header(time),
        time=time,
        has_speed=actuation.speed is not None,
        speed=actuation.speed or 0.0,
        lane=NO_LANE if actuation.lane is None else actuation.lane,
    )


def actuation_from(message: msg.CavActuation) -> Actuation:
    speed = message.speed if message.has_speed else None
    lane = None if message.lane == NO_LANE else message.lane
    return unpack(Actuation, message, speed=speed, lane=lane)


def pass_actuation_from(message: msg.PassActuation) -> Actuation:
    return replace(actuation_from(message.actuation), on_pass=(message.signal, message.link))


def _announcement_message(announcement: Announcement) -> msg.Announcement:
    return pack(
        msg.Announcement,
        announcement,
        releases=[pack(msg.Release, release) for release in announcement.releases],
        room_lanes=announcement.room.keys(),
        room_metres=announcement.room.values(),
    )


def _lane_message(lane: Lane) -> msg.Lane:
    return pack(
        msg.Lane,
        lane,
        shape_x=[x for x, _ in lane.shape],
        shape_y=[y for _, y in lane.shape],
        allows=" ".join(sorted(lane.allows)),
    )


def _signal_message(signal: Signal) -> msg.Signal:
    return pack(
        msg.Signal,
        signal,
        x=signal.position[0],
        y=signal.position[1],
        links=[
            pack(msg.Link, link, foes=sorted(link.foes), yields_to=sorted(link.yields_to))
            for link in signal.links
        ],
        local_phases=[phase for phase, _ in signal.local_plan],
        local_greens=[green for _, green in signal.local_plan],
    )


def _sheet_message(signal: str, sheet: TimingSheet) -> msg.TimingSheet:
    return pack(
        msg.TimingSheet,
        sheet,
        signal=signal,
        intergreen_links=[each.link for each in sheet.intergreens],
        intergreen_foes=[each.foe for each in sheet.intergreens],
        intergreen_seconds=[each.seconds for each in sheet.intergreens],
        head_start_firsts=[each.first for each in sheet.head_starts],
        head_start_turns=[each.turn for each in sheet.head_starts],
        head_start_seconds=[each.seconds for each in sheet.head_starts],
        yellow_trap_turns=[turn for turn, _ in sheet.yellow_traps],
        yellow_trap_oncoming=[oncoming for _, oncoming in sheet.yellow_traps],
        protected_only=sorted(sheet.protected_only),
        always_green=sorted(sheet.always_green),
        program_states=[state for state, _ in sheet.program],
        program_seconds=[seconds for _, seconds in sheet.program],
        sequence_names=[each.name for each in sheet.sequence],
        sequence_sides=[each.side for each in sheet.sequence],
        sequence_rings=[each.ring for each in sheet.sequence],
        sequence_lights=[each.lights for each in sheet.sequence],
        recalls=sorted(sheet.recalls),
    )
