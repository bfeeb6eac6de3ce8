"""What an operator can ask of a running graph. docs/ros.md gives each service's meaning."""

import logging
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from std_srvs.srv import SetBool, Trigger

from traffic_milp import msg, srv
from traffic_milp.errors import InputError
from traffic_milp.field.cabinets import Cabinets
from traffic_milp.ros import topics
from traffic_milp.ros.nodes.vehicle_stops import Stops
from traffic_milp.ros.process.host import Host
from traffic_milp.settings.load import suggest
from traffic_milp.world.snapshot import CONTROL_PERIOD

log = logging.getLogger(__name__)


class Reset(Exception):
    """The operator wants the run to begin again."""


def _serve(host: Host, kind: Any, name: str, act: Callable[..., str]) -> None:
    """`act` takes the request's fields. It says what it did, or raises `InputError`."""

    def answer(request: Any, response: Any) -> Any:
        fields = (getattr(request, field) for field in request.get_fields_and_field_types())
        try:
            response.success, response.message = True, act(*fields)
            log.info("%s", response.message)
        except InputError as error:
            response.success, response.message = False, str(error)
        return response

    host.node.create_service(kind, name, answer)


class PlantServices:
    """Pause, resume, step and reset. The plant stands only just after it has sent a snapshot."""

    def __init__(self, host: Host) -> None:
        self.is_paused = host.settings.paused
        self.wants_reset = False
        self._host = host
        self._next_halt = 0
        """The first snapshot at which the plant can still be stopped."""
        self._halt = 0
        for act in (self.pause, self.resume, self.step, self.reset):
            _serve(host, Trigger, f"plant/{act.__name__}", act)

    def start_run(self) -> None:
        self.wants_reset, self._next_halt, self._halt = False, 0, 0

    def wait_at(self, step: int, meanwhile: Callable[[], None]) -> bool:
        """Return when the plant may go on from that snapshot, and say whether it had to wait."""

        def may_go_on() -> bool:
            return self.wants_reset or not self.is_paused or self._halt > step

        must_wait = not may_go_on()
        while must_wait and not self._host.spin(until=may_go_on, seconds=CONTROL_PERIOD):
            meanwhile()
        if self.wants_reset:
            raise Reset
        self._next_halt = step + 1
        return must_wait

    def pause(self) -> str:
        if not self.is_paused:
            self.is_paused, self._halt = True, self._next_halt
        return f"the plant pauses at step {self._halt}"

    def resume(self) -> str:
        self.is_paused = False
        return "the plant runs"

    def step(self) -> str:
        if not self.is_paused:
            raise InputError("the plant is running; call plant/pause first")
        self._halt += 1
        return f"the plant goes on to step {self._halt}"

    def reset(self) -> str:
        if self._next_halt == 0:
            self._halt = 0
            return "the plant is at its start already"
        self.wants_reset = True
        return "the plant starts again, as a new run"


class OverrideServices:
    """Put a signal on its local plan, or stop vehicles. The owner keeps the attributes current."""

    def __init__(self, host: Host) -> None:
        self.cabinets = Cabinets({}, 0.0)
        self.cavs: Collection[str] = ()
        self.stops = Stops()
        self._outside = frozenset(host.settings.waypoints)
        self._publisher = topics.STOPPED_VEHICLES.publisher(host.node)
        _serve(host, srv.SetBoolById, "signals/local_plan", self._local_plan)
        _serve(host, srv.SetBoolById, "vehicles/stop", self._stop)
        _serve(host, SetBool, "vehicles/stop_all", self._stop_all)

    def start_run(self, cabinets: Cabinets) -> None:
        """Everything is released, except outside vehicles: a reset must not set a real one off."""
        self.cabinets, self.cavs = cabinets, ()
        self.announce(Stops(vehicles=frozenset(filter(self.stops.__contains__, self._outside))))

    def announce(self, stops: Stops) -> None:
        self.stops = stops
        self._publisher.publish(msg.StoppedVehicles(all=stops.all, vehicles=sorted(stops.vehicles)))

    def _local_plan(self, signal: str, is_local: bool) -> str:
        if signal not in self.cabinets:
            hint = suggest(signal, self.cabinets)
            raise InputError(f"no signal {signal!r:.80} takes commands in this run{hint}")
        if is_local:
            self.cabinets.off_line.add(signal)
            return f"signal {signal} joins its local plan when its last command expires"
        self.cabinets.off_line.discard(signal)
        return f"signal {signal} takes commands"

    def _stop(self, vehicle: str, must_stand: bool) -> str:
        stopped = self.stops.vehicles
        if not any(vehicle in known for known in (self.cavs, self._outside, stopped)):
            raise InputError(f"{vehicle!r:.80} is neither a CAV on the road nor an outside vehicle")
        if self.stops.all and not must_stand:
            raise InputError("all vehicles are stopped; release them with vehicles/stop_all")
        vehicles = stopped | {vehicle} if must_stand else stopped - {vehicle}
        self.announce(replace(self.stops, vehicles=vehicles))
        return f"vehicle {vehicle} {'stops' if must_stand else 'is released'}"

    def _stop_all(self, must_stand: bool) -> str:
        self.announce(Stops(all=must_stand))
        return f"all CAVs and outside vehicles {'stop' if must_stand else 'are released'}"
