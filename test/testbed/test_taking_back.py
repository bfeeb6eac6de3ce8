"""A controller takes a signal back from its local plan, and no announced time is broken."""

import math
from dataclasses import replace
from itertools import groupby

import pytest
from sim_towns import changed, star
from v2x_closed_loop import movements_of
from v2x_decoding import FIXED_TIME, Event, Lights, Movement, judge

from traffic_milp import msg
from traffic_milp.field.cabinets import Cabinets
from traffic_milp.field.spat import claims_fixed_time
from traffic_milp.field.v2x.roadside import Roadside
from traffic_milp.ros.messages.fields import pack
from traffic_milp.ros.messages.sheets import program_from
from traffic_milp.ros.nodes.cabinet_link import CabinetLink
from traffic_milp.sim.inputs.scenario import read_network
from traffic_milp.world.commands import LOCAL_PLAN, SignalCommand
from traffic_milp.world.forecast import ExpectedGreen, Forecast
from traffic_milp.world.passes import Pass
from traffic_milp.world.site import Site

ALL_RED, LONGEST_RED = ("r" * 6,), 20


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    settings = star(tmp_path_factory.mktemp("junction"), arms=3)
    network = read_network(settings)
    signal = network.signals["J"]
    short = tuple((phase, 7.0) for phase, _ in signal.local_plan)
    signal = replace(signal, local_plan=short, sheet=replace(signal.sheet, program=()))
    return replace(network, signals={"J": signal}), changed(settings, v2x=True, v2x_origin="1,1")


class Street:
    """A cabinet and a roadside unit, with no more between them than the topics carry."""

    def __init__(self, network, settings, step=1.0):
        self.link = CabinetLink(Cabinets(network.signals, 0.0), settings)
        self.roadside = Roadside(network, Site(), settings, True)
        self.cabinet, self.now, self._step = self.link.cabinets["J"], 0.0, step
        self.shown, self.spatems, self.reports = {}, [], []

    def step(self, lights=None):
        """Whether the cabinet says that it follows commands."""
        now, link, roadside = self.now, self.link, self.roadside
        roadside.move_to(now)
        if lights is not None:
            command = SignalCommand("J", 0, now, now + self._step, lights)
            link.receive(msg.SignalCommands(commands=[pack(msg.SignalCommand, command)]), now)
            roadside.hear_command(command)
        self.shown[now] = self.cabinet.show(now)
        self.cabinet.grant_passes(now)
        for plan in link.rehearse(now, self._step):
            roadside.hear_local_plan("J", program_from(plan))
        states = link.cabinets.states(now)
        told = link.timings(states, now)["J"]
        for index, (light, end) in enumerate(zip(self.shown[now], told.min_end_times, strict=True)):
            self.reports.append(Movement("J", index, now, (), (Event(light, end, end, math.inf),)))
        local = [] if told.commanded else ["J"]
        is_fixed = claims_fixed_time(self.shown[now], told.min_end_times, told.max_end_times)
        for body in roadside.unencoded_spatems(states.values(), now, local, local * is_fixed):
            self.spatems += movements_of(*body["intersections"])
        self.now += self._step
        return told.commanded

    def run(self, seconds, lights=None):
        return [self.step(lights) for _ in range(round(seconds / self._step))]

    def broken(self, folder):
        """The guarantees of the SPATEMs, and those of the cabinet's own reports."""
        records = (f'<tlsState id="J" time="{t}" state="{s}"/>' for t, s in self.shown.items())
        (folder / "signals.xml").write_text(f"<all>{''.join(records)}</all>")
        lights = Lights(folder / "signals.xml")
        return [judge(said, lights)["guarantees broken"] for said in (self.spatems, self.reports)]


def test_whenever_it_is_taken_back_it_waits_just_until_its_promises_are_kept(tmp_path, junction):
    street, waits = Street(*junction, step=1.0), []
    for pause in range(7, 21):
        street.run(pause, LOCAL_PLAN if pause % 2 else None)
        fixed = [each for each in street.spatems if FIXED_TIME in each.modes]
        promised = max(event.latest for each in fixed for event in each.events[:-1])
        asked, heard = street.now, len(street.spatems)
        while not street.step(ALL_RED):
            assert street.now < asked + 60
        waits.append((street.now - 1 - asked, promised + 1 - asked))
        assert not any(FIXED_TIME in each.modes for each in street.spatems[heard:])
        street.run(2, ALL_RED)
    assert street.broken(tmp_path) == [0, 0]
    assert all(waited == needed <= LONGEST_RED for waited, needed in waits)
    assert len(set(waits)) > 5
    assert not street.cabinet.rejected


def test_the_wait_is_no_fault_and_has_no_passes_and_no_forecast(tmp_path, junction):
    street = Street(*junction, step=0.5)
    street.run(11, LOCAL_PLAN)
    street.roadside.hear_forecast(Forecast("J", 0, 11.0, 20.0, 99.0, (ExpectedGreen(0, 77, 88),)))
    for _ in range(4):
        street.link.cabinets.ask_pass(Pass("cav", "J", 0, street.now + 1, street.now + 2))
        assert not street.step(ALL_RED)
    cabinet = street.cabinet
    assert (cabinet.fallbacks, cabinet.rejected, cabinet.passes.held) == (0, {}, [])
    assert (cabinet.handed_over_for(13), next(street.link.statuses()).message) == (11, "ok")
    assert max(event.likely or 0 for each in street.spatems for event in each.events) < 77
    street.run(30)
    claims = groupby(FIXED_TIME in each.modes for each in street.spatems)
    assert [is_fixed for is_fixed, _ in claims] == [False, True, False, True]
    assert street.broken(tmp_path) == [0, 0]


@pytest.mark.parametrize(("v2x", "pause"), [(False, 11), (True, 5)])
def test_without_a_promise_it_is_taken_back_at_once(junction, v2x, pause):
    street = Street(junction[0], changed(junction[1], v2x=v2x))
    street.run(pause)
    assert street.step(ALL_RED) and not street.cabinet.on_local_plan
