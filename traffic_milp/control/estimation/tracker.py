"""From a snapshot to the tracks of one controller."""

import math
from collections.abc import Iterator, Sequence

from traffic_milp.control.estimation.among_unseen import allow_for_unseen, model_queue_ahead
from traffic_milp.control.estimation.area import Area
from traffic_milp.control.estimation.assignment import drives_itself, signal_in_charge
from traffic_milp.control.estimation.braking import BrakingLead
from traffic_milp.control.estimation.paths import RoadMap, Signs
from traffic_milp.control.estimation.tracks import QUEUE_GAP, Past, Track, link_leaders
from traffic_milp.control.estimation.trains import note_progress
from traffic_milp.control.estimation.unseen.estimator import Estimator, Inferred
from traffic_milp.control.estimation.validity import check_signals, check_vehicle
from traffic_milp.control.kinematics import Driver
from traffic_milp.settings import Settings
from traffic_milp.settings.sensing import TRAIN_SIGHT, TRAINS
from traffic_milp.world.commands import Estimate, Inference
from traffic_milp.world.network import GREENS, PROTECTED
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot, Vehicle

_START_UP = 4.0
"""Seconds within which the head of a queue moves off, if it can."""
_HUMAN_ACCEL_SHARE = 0.8
"""Drivers dawdle."""
_GUESS_PATIENCE = 10.0
"""A driver who stands so long probably wants another of the lane's turns."""


class Tracker:
    def __init__(self, roads: RoadMap, signals: Sequence[str], settings: Settings) -> None:
        self._roads = roads
        self._signals = frozenset(signals)
        self._range = settings.sensing_range
        self.area = Area(roads, signals, self._range)
        self._far_lanes = self.area.approaches(settings.glide_range) - self.area.lanes
        self.unseen = None if settings.sensing == "full" else Estimator(roads, signals, settings)
        self._before: dict[str, Track] = {}
        self._time = -math.inf
        self._braking = BrakingLead()
        self._braking_lead = 0.0

    def track(self, snapshot: Snapshot, settings: Settings) -> list[Track]:
        """The vehicles near this controller's signals. Call it once for each snapshot."""
        check_signals(snapshot, (self._roads.network.signals[each] for each in self._signals))
        watched, zone = self.area.lanes, self._zone(settings)
        signs = tuple(snapshot.speed_limits.items())
        self._braking_lead = self._braking.seconds
        knows_routes = settings.hdv_routes == "known"
        tracks = [
            self._new_track(vehicle, knows_routes or vehicle.is_cav, signs)
            for vehicle in (snapshot.vehicles if settings.sensing != "loops" else ())
            if vehicle.lane in watched and vehicle.vehicle_class not in TRAINS
        ]
        tracks += self._trains(snapshot, signs)
        if self.unseen:
            tracks += [
                self._inferred_track(each, signs) for each in self.unseen.infer(snapshot, tracks)
            ]
        link_leaders([t for t in tracks if not t.is_supposed_inside] if self.unseen else tracks)
        follows_on = math.isclose(snapshot.time - self._time, CONTROL_PERIOD)
        for track in tracks:
            vehicle = track.vehicle
            if vehicle.waiting >= _START_UP:
                track.stands_through_green = _stands_through_green(track, snapshot)
            is_ours = signal_in_charge(vehicle, track.path, zone) in self._signals
            track.modelled = not track.turn_shares and (is_ours or self.area.is_leaving(vehicle))
            if vehicle.is_cav:
                allow_for_unseen(track, self.unseen, settings)
                if settings.cav_headway and track.leader and track.leader.vehicle.is_cav:
                    track.headway = settings.cav_headway
                if is_ours and settings.cav_commands:
                    track.commanded = not drives_itself(self._roads, track, snapshot)
            before = self._before.get(vehicle.id)
            if before and follows_on and not track.turn_shares:
                self._braking.observe(before.vehicle, vehicle)
            if vehicle.vehicle_class in TRAINS:
                note_progress(track, (before or track).vehicle.speed)
            _add_to_past(track, snapshot)
        for track in tracks if self.unseen else ():
            if track.commanded:
                model_queue_ahead(track, snapshot)
        self._before, self._time = {track.vehicle.id: track for track in tracks}, snapshot.time
        return tracks

    def distant_cavs(
        self, snapshot: Snapshot, tracks: list[Track], settings: Settings
    ) -> list[Track]:
        """Those out of sight whose next signal is its own. They report themselves by radio.

        It takes charge of them, and of those in sight that have yet to reach the control zone.
        """
        if settings.sensing == "loops":
            return []
        signs, distant = tuple(snapshot.speed_limits.items()), []
        further = (v for v in snapshot.vehicles if v.is_cav and v.lane in self._far_lanes)
        for track in (*tracks, *(self._new_track(each, True, signs) for each in further)):
            vehicle, path = track.vehicle, track.path
            if not vehicle.is_cav or signal_in_charge(vehicle, path, self._zone(settings)):
                continue
            if signal_in_charge(vehicle, path, settings.glide_range) in self._signals:
                is_free = settings.cav_commands and not drives_itself(self._roads, track, snapshot)
                track.commanded_from_afar = is_free
                allow_for_unseen(track, self.unseen, settings)
                # With passes, it may need no green at all.
                if not (track.stop_lines or settings.cav_passes):
                    distant.append(track)
        return distant

    def _zone(self, settings: Settings) -> float:
        return min(settings.control_zone, self._range)

    @property
    def inference(self) -> Inference | None:
        """As of the last snapshot. None if everything is seen."""
        if self.unseen is None:
            return None
        estimates = tuple(
            Estimate(t.vehicle.lane, t.vehicle.position, t.vehicle.speed, t.probability)
            for t in self._before.values()
            if t.turn_shares
        )
        return Inference(estimates, self.unseen.failed_loops)

    def _trains(self, snapshot: Snapshot, signs: Signs) -> Iterator[Track]:
        """The railway reports them with their routes, whatever else is sensed."""
        for vehicle in snapshot.vehicles:
            if vehicle.vehicle_class in TRAINS and vehicle.lane in self._roads.network.lanes:
                track, before = self._new_track(vehicle, True, signs), self._before.get(vehicle.id)
                is_near = vehicle.lane in self.area.lanes or (before and before.past.to_clear)
                if track.stop_lines or is_near:
                    yield track

    def _inferred_track(self, inferred: Inferred, signs: Signs) -> Track:
        """Its place is not sure, so it is taken to be able to stop as late as any driver can."""
        track = self._new_track(inferred.vehicle, True, signs)
        track.driver = track.driver._replace(braking_lead=0.5 * CONTROL_PERIOD)
        track.is_guessed, track.probability = True, inferred.probability
        track.turn_shares, track.is_sure = inferred.turn_shares, inferred.is_sure
        return track

    def _new_track(self, vehicle: Vehicle, knows_route: bool, signs: Signs) -> Track:
        check_vehicle(vehicle)
        route = vehicle.route if knows_route else ()
        guess = 0 if route else int(vehicle.waiting // _GUESS_PATIENCE) % 12
        path = self._roads.path(vehicle.lane, route, vehicle.vehicle_class, guess, signs)
        reach = vehicle.position + (TRAIN_SIGHT if vehicle.vehicle_class in TRAINS else self._range)
        own = []
        for line in path.stop_lines:
            if line.at > reach:
                break
            if line.signal in self._signals:
                own.append(line)
        # This runs for every vehicle in every second, and keywords would double its time.
        driver = Driver(
            float(vehicle.position),
            float(vehicle.speed),
            float(vehicle.max_speed),
            float(vehicle.speed_factor) if vehicle.is_cav else 1.0,
            self._braking_lead,
            vehicle.accel * (1.0 if vehicle.is_cav else _HUMAN_ACCEL_SHARE),
            float(vehicle.decel),
        )
        before = self._before.get(vehicle.id)
        past = before.past if before else Past()
        return Track(vehicle, path, driver, own, not route, vehicle.headway, past)


def _add_to_past(track: Track, snapshot: Snapshot) -> None:
    vehicle, path, past = track.vehicle, track.path, track.past
    limit = min(path.limits.item(0, 1), vehicle.max_speed)
    if vehicle.speed < limit:
        past.delay += CONTROL_PERIOD * (1.0 - vehicle.speed / limit)
    past.stopped_inside = bool(past.stopped_inside or vehicle.waiting) if path.inside else False
    if not (vehicle.waiting and path.stop_lines):
        past.held_up, past.stalled_at = 0.0, None
        return
    # A commanded CAV stands where it is told to, which may be well short of the line.
    if track.is_queueing or track.commanded or track.distance(path.stop_lines[0]) <= QUEUE_GAP:
        past.held_up = 0.0
    else:
        past.held_up += CONTROL_PERIOD
    if track.stands_through_green and track.light_ahead(snapshot)[0] == PROTECTED:
        past.stalled_at = snapshot.time


def _stands_through_green(track: Track, snapshot: Snapshot) -> bool:
    """Of a vehicle that has stood for `_START_UP`."""
    lines = track.path.stop_lines
    if not lines or lines[0] not in track.stop_lines:
        return False
    theirs = track.leader.path.stop_lines if track.leader and track.is_queueing else ()
    if theirs and theirs[0].lane == lines[0].lane:
        return False
    light, age = track.light_ahead(snapshot)
    return light in GREENS and age >= _START_UP
