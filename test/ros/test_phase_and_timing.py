from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from traffic_milp.field.cabinet import Cabinet
from traffic_milp.field.spat import SpatReporter
from traffic_milp.timing.sheet import signal_timing
from traffic_milp.world.commands import SignalCommand
from traffic_milp.world.network import Link, Signal
from traffic_milp.world.snapshot import SignalState


def link(*foes):
    return Link(frozenset(foes), frozenset(), yellow=3.0, all_red=1.0, min_green=5.0)


SIGNAL = Signal("C", (0, 0), (link(1), link(0, 2), link(1)), ("Grg", "rGr"), ((0, 9.0), (1, 9.0)))


def test_end_times_come_from_the_minimum_green_the_plan_and_the_longest_red():
    reporter = SpatReporter(SIGNAL, longest_red=90.0)
    plan = ("Grg",) * 6 + ("yry",) * 3 + ("rrr", "rGr")
    reporter.command = SignalCommand("C", 99, 99.0, 101.0, plan)
    report = reporter.report(SignalState("C", "Grg", (2.0, 6.0, 2.0)), now=100.0)
    assert report.commanded
    assert report.phases == (6, 3, 5)
    assert report.min_end_times == (103.0, 107.0, 103.0)
    assert report.likely_end_times == (105.0, 109.0, 105.0)
    assert report.max_end_times == (190.0,) * 3


def test_a_clearance_says_which_green_it_follows_and_ends_for_certain():
    reporter = SpatReporter(SIGNAL, longest_red=90.0)
    reporter.report(SignalState("C", "Grg", (5.0, 9.0, 5.0)), now=10.0)
    report = reporter.report(SignalState("C", "yry", (1.0, 10.0, 1.0)), now=11.0)
    assert not report.commanded
    assert report.phases == (8, 3, 7)
    assert report.min_end_times[0] == report.likely_end_times[0] == report.max_end_times[0] == 13.0


def test_a_signal_that_sumo_runs_has_codes_and_no_times():
    report = SpatReporter(None, 90.0).report(SignalState("X", "suoO", (0.0,) * 4), now=0.0)
    assert (report.phases, report.min_end_times) == ((2, 4, 9, 1), ())


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.sampled_from([*SIGNAL.phases, "rrr", None]), min_size=60, max_size=60))
def test_no_light_changes_before_its_minimum_end_time(wishes):
    head, reporter = Cabinet(SIGNAL, 0.0), SpatReporter(SIGNAL, 90.0)
    promised = [0.0] * 3
    for now, wish in enumerate(wishes):
        before = head.state(now)
        promised = list(map(max, promised, reporter.report(before, now).min_end_times))
        if wish:
            head.receive(SignalCommand("C", now, now, now + 2, (wish,)), now)
        for index, light in enumerate(head.show(now)):
            assert light == before.lights[index] or now >= promised[index]


def test_the_maximum_end_follows_the_sheets_own_longest_red():
    sheet = replace(signal_timing(SIGNAL).sheet, longest_red=(0.0, 40.0, 200.0))
    reporter = SpatReporter(replace(SIGNAL, sheet=sheet), longest_red=90.0)
    reporter.command = SignalCommand("C", 0, 0.0, 2.0, ("Grr",))
    assert reporter.report(SignalState("C", "Grr", (9.0,) * 3), 0.0).max_end_times == (40, 40, 200)
