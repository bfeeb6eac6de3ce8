"""The graph on the wall clock, under faults. Limits are in plant time, which load cannot bend."""

import math
import os
import shutil
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
import ros_faults
import ros_hosts
from faulty_controllers import FAULTY_STEP
from graph_tools import Launch, Probe, decisions, harm, read_summary

from traffic_milp.ros import topics
from traffic_milp.ros.messages.packing import signals_message, vehicles_message
from traffic_milp.ros.messages.unpacking import network_from
from traffic_milp.world.snapshot import SignalState, Snapshot, Vehicle


def test_a_frozen_itc_killed_cavs_and_hostile_commands_do_no_harm(tmp_path):
    with (
        Launch(realtime=True, itc_processes=2, cav_share=1, inflow=1.2, out=tmp_path) as graph,
        Probe(graph.domain, *ros_faults.WATCHED, topics.DIAGNOSTICS) as probe,
    ):
        probe.wait_until(lambda: probe.step > 2 and all(probe.commanded.values()))
        ros_faults.fail_itc(graph, probe, "C", signal.SIGSTOP)
        ros_faults.fail_onboard(graph, probe, signal.SIGKILL)
        ros_faults.send_hostile_commands(probe, steps=3)
        probe.wait_until(lambda: all(probe.commanded.values()))
    summary = read_summary(tmp_path)
    assert not any(harm(summary).values())
    assert {"unsafe", "unknown_id", "non_finite", "far_future", "late", "malformed"} <= set(
        summary["rejected_signal_commands"]
    )
    assert {"unknown_id", "non_finite", "out_of_range"} <= set(summary["rejected_cav_commands"])
    assert summary["rejected_actuations"] > 0

    answered = {int(row["step"]) for row in decisions(tmp_path) if row["controller"] == "C"}
    silent = next(step for step in range(3, probe.step) if not {step, step + 1} & answered)
    lights = {each.step: each.signals for each in probe.heard[topics.SIGNALS]}
    assert not next(state for state in lights[silent + 2] if state.id == "C").commanded
    reports = [each for array in probe.heard[topics.DIAGNOSTICS] for each in array.status]
    assert ("signal/C", "on its local plan") in {(each.name, each.message) for each in reports}


def test_a_hung_solver_keeps_the_deadline_and_is_restarted(tmp_path):
    settings = {"controller": "faulty_controllers:Hangs", "itc_processes": 1, "watchdog": 2}
    with (
        Launch(realtime=True, out=tmp_path, cwd=Path(__file__).parent, **settings) as graph,
        Probe(graph.domain, topics.SIGNALS, topics.EFFORTS) as probe,
    ):
        efforts = probe.heard[topics.EFFORTS]
        probe.wait_until(lambda: any(e.step > FAULTY_STEP and e.outcome == "rule" for e in efforts))
        assert "restarting it" in graph.output
    assert {each.outcome for each in efforts if each.step == FAULTY_STEP} == {"fallback:deadline"}
    assert read_summary(tmp_path)["missed_deadlines"] >= 5


def test_controllers_answer_somebody_elses_plant():
    with (
        Launch(plant="external", nodes="network_server,itc_C") as graph,
        Probe(graph.domain, topics.NETWORK, topics.SIGNAL_COMMANDS, topics.CAV_COMMANDS) as probe,
    ):
        probe.wait_until(lambda: probe.heard[topics.NETWORK])
        network = network_from(probe.heard[topics.NETWORK][0])
        way = next(each for each in network.connections if each.signal == "C")
        route = tuple(network.lanes[lane].edge for lane in (way.from_lane, way.to_lane))
        car = Vehicle("car", True, way.from_lane, 20.0, 8.0, route)
        unsound = (replace(car, id="a", speed=math.nan), replace(car, id="b", lane="nowhere"))
        red = {id_: SignalState(id_, "r" * 12, (60.0,) * 12) for id_ in network.signals}
        snapshot = Snapshot(7, 1000.0, (car, *unsound), red)
        lights = topics.SIGNALS.publisher(probe.node)
        vehicles = topics.VEHICLES.publisher(probe.node)

        def ask():
            lights.publish(signals_message(snapshot, {}))
            vehicles.publish(vehicles_message(snapshot, 0.0, lockstep=True))

        probe.node.create_timer(0.2, ask)
        probe.wait_until(lambda: all(probe.heard.values()))
        assert set(graph.processes()) == {"network_server", "itc_C"}
    [wish] = probe.heard[topics.SIGNAL_COMMANDS][0].commands
    assert (wish.signal, wish.step, wish.time) == ("C", 7, 1000.0)
    assert any(state[way.link] == "G" for state in wish.lights)
    [order] = probe.heard[topics.CAV_COMMANDS][0].commands
    assert (order.vehicle, order.speeds[0]) == ("car", 8.0)


def can_make_hosts():
    return shutil.which("ip") and not subprocess.run(["unshare", "-nm", "true"]).returncode


@pytest.mark.skipif(
    not os.environ.get("CI") and not can_make_hosts(), reason="needs root and iproute2"
)
def test_two_hosts_survive_a_cut_link(tmp_path):
    settings = {"controller": "max-pressure", "itc_processes": 1}
    result = ros_hosts.run_with_a_cut(tmp_path, cut=4, **settings)
    assert not any(harm(result).values())
    assert result["signal_fallbacks"] >= 5
    assert result["missed_deadlines"] >= 5
