"""From messages to dataclasses, without importing ROS: a bag's messages do as well."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from dataclasses import fields
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from traffic_milp.world.commands import (
    Announcement,
    CavCommand,
    Estimate,
    Inference,
    Release,
    SignalCommand,
    SolveStatistics,
    Valuation,
)
from traffic_milp.world.forecast import ExpectedGreen, Forecast
from traffic_milp.world.network import Connection, Lane, Link, Loop, Network, Signal
from traffic_milp.world.passes import Pass, Sighting
from traffic_milp.world.snapshot import LoopReading, SignalState, Snapshot, Stop, Vehicle

if TYPE_CHECKING:
    from traffic_milp import msg

Value = TypeVar("Value")


def unpack(kind: type[Value], message: Any, /, **given: Any) -> Value:
    """A dataclass. Each field that is not `given` is the message's, with arrays as tuples.

    A field that the message lacks keeps its default.
    """
    for name in _field_names(kind):  # type: ignore[arg-type]
        if name not in given and hasattr(message, name):
            value = getattr(message, name)
            if isinstance(value, array | np.ndarray):
                value = value.tolist()
            given[name] = tuple(value) if isinstance(value, list) else value
    return kind(**given)


def snapshot_from(
    vehicles: msg.Vehicles, signals: msg.Signals, details: msg.SnapshotDetails | None = None
) -> Snapshot:
    stops = {stop.vehicle: unpack(Stop, stop) for stop in details.stops} if details else {}
    occupied = getattr(details, "occupied_vehicles", ())
    people = dict(_pairs(occupied, details.occupants)) if details and occupied else {}
    return unpack(
        Snapshot,
        vehicles,
        vehicles=tuple(
            unpack(Vehicle, each, stop=stops.get(each.id), occupants=people.get(each.id, 0.0))
            for each in vehicles.vehicles
        ),
        loops={each.id: unpack(LoopReading, each) for each in getattr(details, "loops", ())},
        signals={state.id: unpack(SignalState, state) for state in signals.signals},
        speed_limits=dict(_pairs(details.limit_lanes, details.limits)) if details else {},
        passes=passes_from(getattr(details, "passes", ())),
    )


def passes_from(messages: Iterable[msg.Pass]) -> tuple[Pass, ...]:
    return tuple(unpack(Pass, each) for each in messages)


def sightings_from(messages: Iterable[msg.Sighting]) -> list[Sighting]:
    return [unpack(Sighting, each) for each in messages]


def effort_from(message: msg.Effort, details: msg.EffortDetails | None = None) -> SolveStatistics:
    names = _field_names(SolveStatistics)
    return unpack(
        SolveStatistics, message, **{n: getattr(details, n) for n in names if hasattr(details, n)}
    )


def inference_from(details: msg.EffortDetails) -> Inference:
    estimates = tuple(unpack(Estimate, each) for each in details.estimates)
    return Inference(estimates, dict(zip(details.failed_loops, details.loop_faults, strict=False)))


def signal_commands_from(message: msg.SignalCommands) -> tuple[SignalCommand, ...]:
    return tuple(unpack(SignalCommand, command) for command in message.commands)


def cav_commands_from(message: msg.CavCommands | msg.CavInput) -> tuple[CavCommand, ...]:
    return tuple(unpack(CavCommand, command) for command in message.commands)


def announcements_from(message: msg.Announcements) -> tuple[Announcement, ...]:
    return tuple(
        unpack(
            Announcement,
            each,
            releases=tuple(unpack(Release, release) for release in each.releases),
            room=dict(zip(each.room_lanes, each.room_metres, strict=False)),
        )
        for each in message.announcements
    )


def valuations_from(message: msg.Prices) -> tuple[Valuation, ...]:
    return tuple(unpack(Valuation, each) for each in message.valuations)


def forecasts_from(message: msg.Forecasts) -> tuple[Forecast, ...]:
    return tuple(
        unpack(Forecast, each, greens=tuple(unpack(ExpectedGreen, green) for green in each.greens))
        for each in message.forecasts
    )


def network_from(message: msg.Network, details: msg.NetworkDetails | None = None) -> Network:
    more = {lane.id: lane for lane in details.lanes} if details else {}
    return Network(
        lanes={lane.id: _lane_from(lane, more.get(lane.id)) for lane in message.lanes},
        connections=tuple(unpack(Connection, connection) for connection in message.connections),
        signals={signal.id: _signal_from(signal) for signal in message.signals},
        loops=tuple(unpack(Loop, each) for each in getattr(details, "loops", ())),
    )


def _lane_from(message: msg.Lane, details: msg.LaneDetails | None) -> Lane:
    shape = tuple(zip(message.shape_x.tolist(), message.shape_y.tolist(), strict=True))
    return unpack(
        Lane,
        message,
        shape=shape,
        allows=_classes(message.allows),
        class_limits=_pairs(details.limit_classes, details.limits) if details else (),
        stop_offsets=_pairs(details.offset_classes, details.stop_offsets) if details else (),
    )


def _pairs(names: Iterable[str], numbers: Any) -> tuple[tuple[str, float], ...]:
    return tuple(zip(names, numbers.tolist(), strict=False))


def _signal_from(message: msg.Signal) -> Signal:
    phases, greens = message.local_phases.tolist(), message.local_greens.tolist()
    return unpack(
        Signal,
        message,
        position=(message.x, message.y),
        links=tuple(map(_link_from, message.links)),
        local_plan=tuple(zip(phases, greens, strict=True)),
    )


def _link_from(message: msg.Link) -> Link:
    foes, yields_to = frozenset(message.foes.tolist()), frozenset(message.yields_to.tolist())
    return unpack(Link, message, foes=foes, yields_to=yields_to)


@lru_cache(maxsize=64)
def _classes(names: str) -> frozenset[str]:
    """Shared, since thousands of lanes allow the same thirty classes."""
    return frozenset(names.split())


@cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]
