import signal
import subprocess
import sys

import pytest

from traffic_milp.ros.nodes.realtime import MISSED_DEADLINE, Latency, stand_in
from traffic_milp.world.commands import CavCommand, Decision, SignalCommand

NEWEST = Decision(
    (SignalCommand("C", 10, 10.0, 12.0, ("Gr", "yr", "yr")),),
    (CavCommand("car", "C", 10, 10.0, 12.0, (5.0,)),),
)


def test_a_missed_deadline_is_answered_with_the_rest_of_the_last_lights():
    answer = stand_in(NEWEST, step=11, milliseconds=800)
    assert answer.signals == (SignalCommand("C", 11, 11.0, 13.0, ("yr", "yr")),)
    assert (answer.cavs, answer.effort.outcome) == ((), MISSED_DEADLINE)


def test_a_stale_plan_is_not_renewed_so_that_the_signal_falls_back():
    assert stand_in(NEWEST, step=12, milliseconds=800).signals == ()


@pytest.mark.parametrize(
    ("seconds", "step_length", "lead"),
    [(0.03, 0.5, 0), (0.6, 0.5, 0.5), (0.25, 0.1, 0.2), (0.03, 0, 0.03), (9, 0, 0.8)],
)
def test_the_lead_is_the_usual_latency_in_whole_steps_of_the_plant(seconds, step_length, lead):
    latency = Latency(deadline=0.8)
    for each in (seconds, seconds, 0.7, seconds, seconds):
        latency.add(each)
    assert latency.lead(step_length) == pytest.approx(lead)


@pytest.mark.skipif(sys.platform != "linux", reason="the graph runs on Linux only")
def test_the_watchdog_kills_even_a_stopped_process():
    frozen = (
        "import signal; from traffic_milp.ros.process.watchdog import Watchdog;"
        "Watchdog().feed(0.2); signal.raise_signal(signal.SIGSTOP)"
    )
    assert subprocess.run([sys.executable, "-c", frozen], timeout=120).returncode == -signal.SIGKILL
