"""Kills and freezes the nodes of a real-time run in turn, then sends it hostile commands.

python benchmarks/ros_faults.py
"""

import math
import signal
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from graph_tools import Launch, Probe, harm, read_summary

from traffic_milp import msg
from traffic_milp.ros import names, topics

WATCHED = (topics.SIGNALS, topics.TICK, topics.CAV_ACTUATION)
NAN = math.nan


def fail_itc(graph: Launch, probe: Probe, itc: str, fault: signal.Signals) -> tuple[float, float]:
    """Seconds from the fault to the signal's fallback (NaN if it needed none), and to control."""
    name = names.itc_name(itc)
    victim, start, fallback = graph.processes()[name], time.monotonic(), NAN
    victim.send_signal(fault)
    last_covered = probe.step + 3

    def is_back() -> bool:
        nonlocal fallback
        if not probe.commanded[itc] and math.isnan(fallback):
            fallback = time.monotonic() - start
        return probe.commanded[itc] and probe.step > last_covered

    probe.wait_until(is_back)
    if graph.processes()[name] == victim:
        raise AssertionError(f"{name} was not restarted")
    return fallback, time.monotonic() - start


def fail_onboard(graph: Launch, probe: Probe, fault: signal.Signals) -> float:
    """Seconds until a CAV is commanded again. Meanwhile each drives itself."""
    start, silent_from = time.monotonic(), probe.heard[topics.TICK][-1].time + 1.0
    graph.processes()[names.ONBOARD].send_signal(fault)
    heard = probe.heard[topics.CAV_ACTUATION]
    probe.wait_until(lambda: heard and heard[-1].has_speed and heard[-1].time > silent_from)
    return time.monotonic() - start


def send_hostile_commands(probe: Probe, steps: int) -> None:
    """Each second, under the names of the real controllers."""
    lights, speeds, actuations = publishers = [
        topic.publisher(probe.node)
        for topic in (topics.SIGNAL_COMMANDS, topics.CAV_COMMANDS, topics.CAV_ACTUATION)
    ]
    probe.wait_until(lambda: all(each.get_subscription_count() for each in publishers))
    for _ in range(steps):
        probe.wait_for_step(probe.step + 1)
        tick, states = probe.heard[topics.TICK][-1], probe.heard[topics.SIGNALS][-1].signals
        sender = {"controller": states[0].id, "step": tick.step}
        bad_lights = [each for state in states for each in _bad_lights(state, tick.time)]
        lights.publish(msg.SignalCommands(commands=bad_lights, **sender))
        bad_speeds = [
            each for cav in [*tick.cavs, "nobody"] for each in _bad_speeds(cav, tick.time)
        ]
        speeds.publish(msg.CavCommands(commands=bad_speeds, **sender))
        for cav in [*tick.cavs[:3], "nobody"]:
            actuations.publish(
                msg.CavActuation(vehicle=cav, time=tick.time + 0.5, has_speed=True, speed=NAN)
            )
    probe.wait_for_step(probe.step + 2)


def _with_bad_stamps(make: Callable[..., object], now: float) -> list[object]:
    spans = [(NAN, NAN), (now + 1e6, now + 1e6 + 2), (now, math.inf), (now - 60, now - 58)]
    return [make(step=2**62, time=start, expires=end) for start, end in spans]


def _bad_lights(state: msg.SignalState, now: float) -> list[object]:
    soon, red = {"time": now + 0.75, "expires": now + 5}, "r" * len(state.lights)
    return [
        msg.SignalCommand(signal=state.id, lights=["G" * len(red)], **soon),
        msg.SignalCommand(signal=state.id, lights=["?"], **soon),
        msg.SignalCommand(signal="nowhere", lights=[red], **soon),
        *_with_bad_stamps(lambda **t: msg.SignalCommand(signal=state.id, lights=[red], **t), now),
    ]


def _bad_speeds(cav: str, now: float) -> list[object]:
    soon = {"vehicle": cav, "time": now + 0.75, "expires": now + 5}
    return [
        *(msg.CavCommand(speeds=speeds, **soon) for speeds in ([NAN], [-5.0], [1e9], [])),
        msg.CavCommand(speeds=[10.0], edge="x", lanes=[-3], **soon),
        *_with_bad_stamps(lambda **t: msg.CavCommand(vehicle=cav, speeds=[0.0], **t), now),
    ]


def main(folder: Path) -> None:
    with (
        Launch(realtime=True, seed=101, out=folder) as graph,
        Probe(graph.domain, *WATCHED) as probe,
    ):
        probe.wait_for_step(30)
        for fault in (signal.SIGKILL, signal.SIGSTOP):
            for itc in probe.commanded:
                fallback, back = fail_itc(graph, probe, itc, fault)
                print(f"{fault.name} itc_{itc}: fallback {fallback:.1f} s, control {back:.1f} s")
            print(f"{fault.name} onboard: control {fail_onboard(graph, probe, fault):.1f} s")
        send_hostile_commands(probe, steps=20)
        print("still commanded after hostile commands:", all(probe.commanded.values()))
    summary = read_summary(folder)
    print(harm(summary), "in", summary["simulated_s"], "s")
    print({name: value for name, value in summary.items() if name.startswith("rejected")})

    with Launch(realtime=True, out=folder / "2") as graph, Probe(graph.domain, *WATCHED) as probe:
        probe.wait_for_step(2)
        graph.processes()[names.BRIDGE].kill()
        print(f"SUMO killed: exit {graph.wait()}, left {graph.processes()}, said {graph.output!r}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
