"""A plant of the user's, which knows only the first release's topics and the cabinets' lights."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pytest
from graph_tools import Launch, Probe
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sim_towns import star

from traffic_milp import msg
from traffic_milp.ros import topics
from traffic_milp.ros.messages.packing import signals_message, vehicles_message
from traffic_milp.ros.messages.unpacking import network_from, unpack
from traffic_milp.world.snapshot import SignalState, Snapshot, Vehicle

WATCHED = (topics.NETWORK, topics.LIGHTS, topics.DIAGNOSTICS, topics.EFFORTS)


class Plant:
    """Repeats its newest snapshot, as one in lockstep does."""

    def __init__(self, probe, graph):
        probe.wait_until(lambda: probe.heard[topics.NETWORK])
        self.probe, self.graph = probe, graph
        self.network = network_from(probe.heard[topics.NETWORK][0])
        self.signal = self.network.signals["J"]
        self._messages = {}
        self._publishers = {t: t.publisher(probe.node) for t in (topics.SIGNALS, topics.VEHICLES)}
        probe.node.create_timer(0.2, self._publish)

    def send(self, step, state, waiting_at=None, lights_step=None):
        ways = [way for way in self.network.connections if way.link == waiting_at]
        lanes = self.network.lanes
        cars = tuple(
            Vehicle(
                "car",
                False,
                w.from_lane,
                185.0,
                0.0,
                (lanes[w.from_lane].edge, lanes[w.to_lane].edge),
            )
            for w in ways
        )
        snapshot = Snapshot(step, 500.0 + step, cars, {"J": state})
        self._messages = {
            topics.SIGNALS: signals_message(replace(snapshot, step=lights_step or step), {}),
            topics.VEHICLES: vehicles_message(snapshot, 1.0, lockstep=True),
        }
        self._publish()

    def lights(self, step):
        heard = self.probe.heard[topics.LIGHTS]
        self.probe.wait_until(lambda: heard and heard[-1].step == step)
        return unpack(SignalState, heard[-1].signals[0])

    def itc_says(self):
        arrays = self.probe.heard[topics.DIAGNOSTICS]
        own = [each for array in arrays for each in array.status if each.name == "itc_J"]
        return (own[-1].level == own[-1].WARN, own[-1].message) if own else None

    def _publish(self):
        for topic, message in self._messages.items():
            self._publishers[topic].publish(message)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    scenario = star(tmp_path_factory.mktemp("external")).scenario
    settings = {"controller": "witness:Untunable", "nodes": "network_server,cabinets,itc_J"}
    with (
        Launch(plant="external", scenario=scenario, cwd=Path(__file__).parent, **settings) as graph,
        Probe(graph.domain, *WATCHED) as probe,
    ):
        yield Plant(probe, graph)


def all_red(plant):
    links = len(plant.signal.links)
    return SignalState("J", "r" * links, (60.0,) * links)


def test_the_cabinets_keep_green_and_yellow_times_and_refuse_a_conflict(plant):
    first, second = (phase.index("G") for phase in plant.signal.phases[:2])
    hostile = topics.SIGNAL_COMMANDS.publisher(plant.probe.node)
    state, shown = all_red(plant), []
    for step in range(14):
        plant.send(step, state, waiting_at=second if step else first)
        state = plant.lights(step)
        state = replace(state, ages=tuple(age + 1 for age in state.ages))
        shown.append(state.lights[first] + state.lights[second])
        now = {"time": 500.5 + step, "expires": 503.0 + step}
        all_green = msg.SignalCommand(signal="J", lights=["G" * len(state.lights)], **now)
        hostile.publish(msg.SignalCommands(controller="other", step=step, commands=[all_green]))
    link = plant.signal.links[first]
    stages = [(lights, len(list(seconds))) for lights, seconds in groupby(shown)]
    assert stages[0][0] == "Gr"
    assert stages[0][1] >= link.min_green
    assert (stages[1], stages[-1][0]) == (("yr", link.yellow), "rG")

    def has_counted_it():
        arrays = plant.probe.heard[topics.DIAGNOSTICS]
        return any(v.key == "rejected_unsafe" for a in arrays for s in a.status for v in s.values)

    plant.probe.wait_until(has_counted_it)


def test_a_dropped_snapshot_is_explained_until_a_sound_one_comes(plant):
    complaint = "dropping snapshots: signal 'J' has 12 links but 0 ages"
    plant.send(20, replace(all_red(plant), ages=()))
    plant.probe.wait_until(lambda: plant.itc_says() == (True, complaint))
    assert f"[itc_J]: {complaint}" in plant.graph.output
    plant.send(21, all_red(plant))
    plant.probe.wait_until(lambda: plant.itc_says() == (False, "ok"))
    assert 20 not in {effort.step for effort in plant.probe.heard[topics.EFFORTS]}


def test_steps_that_never_pair_are_explained(plant):
    steps = iter(range(30, 10**6))
    timer = plant.probe.node.create_timer(
        0.1, lambda: plant.send(next(steps), all_red(plant), lights_step=1)
    )
    complaint = "dropping snapshots: signals has no message with the same step"
    plant.probe.wait_until(lambda: plant.itc_says() == (True, complaint))
    timer.cancel()


def test_a_controller_without_retune_refuses_a_new_weight(plant):
    weight = Parameter("pedestrian_weight", value=3.0).to_parameter_msg()
    [result] = plant.probe.call(SetParameters, "itc_J/set_parameters", parameters=[weight]).results
    assert not result.successful
    assert result.reason == "witness:Untunable has no method retune(settings)"


def test_cabinets_that_join_a_run_half_way_let_every_link_clear_at_the_pace_of_ticks(plant):
    ticks, heard = topics.TICK.publisher(plant.probe.node), plant.probe.heard[topics.LIGHTS]
    tick = msg.Tick(step=10, step_length=0.5)
    timer = plant.probe.node.create_timer(0.1, lambda: ticks.publish(tick))
    is_red = []
    for half_seconds in range(8):
        tick.time = 10 + half_seconds / 2  # earlier than the plant's last time
        plant.probe.wait_until(lambda: heard and heard[-1].time == tick.time)
        is_red.append(set(heard[-1].signals[0].lights) == {"r"})
    timer.cancel()
    assert is_red == [True] * 6 + [False] * 2
