"""One graph in a namespace, beside another, is tuned, paused, overridden, restarted and reset."""

from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from geometry_msgs.msg import PoseArray
from graph_tools import Launch, Probe, decisions, read_summary, trips
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, get_parameter_value, parameter_value_to_python
from rosbags.highlevel import AnyReader
from sim_towns import star
from std_srvs.srv import SetBool, Trigger

from traffic_milp.cli.main import main
from traffic_milp.ros import topics
from traffic_milp.ros.launching.arguments import launch_settings
from traffic_milp.ros.topics import Topic
from traffic_milp.settings.load import load_settings
from traffic_milp.srv import SetBoolById

ROSOUT = Topic("/rosout", Log, latched=True)
USERS = Topic("/poses", PoseArray, latched=True)
ROUTES = (
    '<vehicle id="bus" depart="0"><route edges="in0 out2"/>'
    '<stop lane="in0_0" endPos="60" duration="6"/></vehicle>'
    '<flow id="east" from="in3" to="out1" begin="0" end="40" period="6" departSpeed="max"/>'
)
SIGN = '<variableSpeedSign id="v" lanes="in1_0"><step time="3" speed="9"/></variableSpeedSign>'


class Operator:
    """What a user does with `ros2 service call` and `ros2 param`."""

    def __init__(self, probe):
        self.probe = probe

    def plant(self, verb):
        return self.probe.call(Trigger, f"plant/{verb}")

    def steps(self, count):
        goal = self.probe.step + count
        assert all(self.plant("step").success for _ in range(count))
        heard = self.probe.heard
        self.probe.wait_until(
            lambda: (
                {heard[t][-1].step for t in (topics.SIGNALS, topics.VEHICLES, topics.EFFORTS)}
                == {goal}
            )
        )

    def speeds(self):
        return {each.id: each.speed for each in self.probe.heard[topics.VEHICLES][-1].vehicles}

    def set(self, node, **values):
        parameters = [Parameter(name).to_parameter_msg() for name in values]
        for parameter, value in zip(parameters, values.values(), strict=True):
            parameter.value = get_parameter_value(str(value))
        results = self.probe.call(SetParameters, f"{node}/set_parameters", parameters=parameters)
        return {
            name: r.reason
            for name, r in zip(values, results.results, strict=True)
            if not r.successful
        }

    def dump(self, node):
        names = self.probe.call(ListParameters, f"{node}/list_parameters").result.names
        values = self.probe.call(GetParameters, f"{node}/get_parameters", names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """Runs the graph once, and keeps what was seen on the way."""
    folder = tmp_path_factory.mktemp("operation")
    scenario = star(folder, "--default.speed", "14", routes=ROUTES, additional=SIGN).scenario
    net = folder / "t.net.xml"
    lane = next(line for line in net.read_text().splitlines() if '<lane id="in2_0"' in line)
    marked = lane.replace("/>", '><stopOffset value="7" vClasses="bus"/></lane>')
    net.write_text(net.read_text().replace(lane, marked))
    (folder / "p.yaml").write_text("lab1: {itc_J: {ros__parameters: {horizon: 4, robot: a}}}")
    seen = SimpleNamespace(out=folder / "run", scenario=scenario)
    common = {"scenario": scenario, "duration": 40, "cav_share": 1, "cwd": Path(__file__).parent}
    own = {"controller": "witness:Witness", "params_file": folder / "p.yaml", "paused": True}
    watched = (topics.SIGNALS, topics.VEHICLES, topics.EFFORTS, topics.DIAGNOSTICS, topics.RUN)
    with (
        Launch(namespace="lab1", out=seen.out, record_topics="poses", **own, **common) as graph,
        Probe(graph.domain, *watched, namespace="lab1") as probe,
    ):
        probe.node.create_subscription(Log, ROSOUT.name, (log := []).append, ROSOUT.qos(100))
        USERS.publisher(probe.node).publish(PoseArray())
        operator = Operator(probe)
        probe.wait_until(lambda: all(probe.heard.values()))
        with Launch(
            domain=graph.domain, namespace="lab2", controller="fixed", out=folder / "2", **common
        ) as neighbour:
            operator.steps(3)
            seen.neighbours_exit = neighbour.wait()
        seen.step_while_paused = probe.step
        seen.topics = {name for name, _ in probe.node.get_topic_names_and_types()}
        tune(operator, graph, seen)
        override(operator, seen)
        assert operator.plant("reset").success
        probe.wait_until(lambda: probe.step == 0 == probe.heard[topics.EFFORTS][-1].step)
        operator.steps(5)
        assert operator.set("itc_J", pedestrian_weight=0.25) == {}
        assert operator.plant("resume").success
        assert graph.wait() == 0
        seen.statuses = {s.name for each in probe.heard[topics.DIAGNOSTICS] for s in each.status}
        seen.log = {(each.name, each.msg) for each in log}
    return seen


def tune(operator, graph, seen):
    seen.refusals = operator.set("itc_J", pedestrian_weight=7, horizon=9, cav_commands="maybe")
    seen.bridges_refusals = operator.set("sumo_bridge", pedestrian_weight=8)
    operator.steps(2)
    seen.dump = operator.dump("itc_J")
    seen.reloaded = operator.set("itc_J", **seen.dump)
    operator.probe.wait_until(lambda: "=7.0" in operator.probe.heard[topics.RUN][-1].settings)
    graph.processes()["itc_J"].kill()
    operator.steps(2)


def override(operator, seen):
    call, probe = operator.probe.call, operator.probe
    seen.unknown = [
        call(SetBoolById, name, id="K", data=True)
        for name in ("signals/local_plan", "vehicles/stop")
    ]
    assert call(SetBoolById, "signals/local_plan", id="J", data=True).success
    assert call(SetBoolById, "vehicles/stop", id="east.0", data=True).success
    operator.steps(5)
    seen.overridden = (probe.commanded["J"], operator.speeds())
    assert call(SetBoolById, "signals/local_plan", id="J", data=False).success
    assert call(SetBoolById, "vehicles/stop", id="east.0", data=False).success
    operator.steps(2)
    seen.released = (probe.commanded["J"], operator.speeds())
    assert call(SetBool, "vehicles/stop_all", data=True).success
    operator.steps(5)
    seen.all_stopped = {name: operator.speeds()[name] for name in seen.released[1]}


def test_topics_and_statuses_follow_the_namespace_and_a_neighbour_ends_alone(story):
    assert story.neighbours_exit == 0
    assert story.step_while_paused == 3
    outside = {name for name in story.topics if not name.startswith(("/lab1/", "/lab2/"))}
    assert outside == {"/clock", "/diagnostics", "/parameter_events", "/rosout"}
    assert {"lab1/sumo_bridge", "lab1/itc_J", "lab1/signal/J"} <= story.statuses
    assert all(name.startswith("lab") for name in story.statuses)


def test_a_weight_changes_and_other_parameters_refuse_with_a_reason(story):
    assert story.refusals == {
        "horizon": "horizon cannot change during a run; launch again with it",
        "cav_commands": "cav_commands must be true or false, not 'maybe'",
    }
    assert "on a controller's node" in story.bridges_refusals["pedestrian_weight"]
    assert ("lab1.itc_J", "J uses pedestrian_weight 7.0 from step 4") in story.log


def test_parameters_outlive_a_restart_and_are_those_of_settings_yaml(story):
    used = [(row["rows"], row["objective"]) for row in decisions(story.out)]
    assert used == [("4", "2.0")] * 4 + [("4", "7.0")] * 15
    saved = load_settings(story.out / "settings.yaml", {})
    assert (saved.horizon, saved.setting_changes) == (4, ("4:J:pedestrian_weight=7.0",))


def test_a_dump_loads_into_its_node_and_into_a_launch(story, tmp_path):
    assert story.reloaded == {}
    (tmp_path / "dump.yaml").write_text(yaml.dump({"/itc_J": {"ros__parameters": story.dump}}))
    settings = launch_settings("decentralized", {"params_file": str(tmp_path / "dump.yaml")})
    assert (settings.scenario, settings.pedestrian_weight) == (story.scenario, 7)
    assert (settings.yellow, settings.sumo_options) == (None, ())


def test_a_signal_goes_to_its_local_plan_and_back_and_vehicles_stop_and_go(story):
    assert [response.success for response in story.unknown] == [False, False]
    (was_commanded, stopped), (is_commanded, released) = story.overridden, story.released
    assert (was_commanded, is_commanded) == (False, True)
    assert stopped["east.0"] == 0 < stopped["east.1"]
    assert released["east.0"] > 1
    assert set(story.all_stopped.values()) == {0}
    assert read_summary(story.out)["metrics"]["collisions"] == 0


def test_the_run_after_a_reset_is_repeated_in_one_process_by_its_settings(story, tmp_path):
    again = story.out / "run2"
    assert [read_summary(each)["completed"] for each in (story.out, again)] == [False, True]
    assert main(["run", "--config", str(again / "settings.yaml"), "--out", str(tmp_path)]) == 0
    assert trips(again) == trips(tmp_path)
    rows = decisions(again)
    assert rows == decisions(tmp_path)
    assert [row["objective"] for row in rows] == ["7.0"] * 6 + ["0.25"] * 34
    at_the_stop = next(row for row in rows if row["slack"] == "3.0")
    assert (at_the_stop["schedule_objective"], at_the_stop["schedule_bound"]) == ("9.0", "7.0")


@pytest.mark.parametrize(("run", "count"), [(".", 20), ("run2", 40)])
def test_each_runs_bag_replays_and_holds_the_users_topic(story, capsys, run, count):
    assert main(["replay", str(story.out / run), "--controller", "witness:Witness"]) == 0
    row = next(line for line in capsys.readouterr().out.splitlines() if "reproduced" in line)
    assert f" {count} of {count} " in row
    with AnyReader([story.out / run / "bag"]) as reader:
        assert reader.topics["/lab1/poses"].msgcount == 1
        assert reader.topics["/lab1/vehicles"].msgcount >= count
