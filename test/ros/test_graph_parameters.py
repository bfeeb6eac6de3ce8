"""How ROS parameters, and what a parent launch file sets, become a run's settings."""

import pytest
from graph_tools import free_domain

from traffic_milp.errors import InputError
from traffic_milp.ros.launching.arguments import Inherited, read_launch
from traffic_milp.ros.launching.graph import describe_graph
from traffic_milp.ros.launching.parameter_files import Section
from traffic_milp.ros.launching.placement import Placement


@pytest.fixture
def launch(tmp_path):
    """Takes each node's parameters as a pair: its name, and the inside of a YAML mapping."""

    def read(*sections, graph="centralized", **arguments):
        text = "".join(f"{node}:\n  ros__parameters: {{{values}}}\n" for node, values in sections)
        (tmp_path / "p.yaml").write_text(text)
        return read_launch(graph, {"params_file": str(tmp_path / "p.yaml"), **arguments})[0]

    return read


def test_the_ctcs_own_parameters_are_the_runs(launch):
    settings = launch(("/ctc", "horizon: 4, cav_commands: false"))
    assert (settings.horizon, settings.cav_commands, settings.setting_changes) == (4, False, ())


def test_an_argument_wins_over_a_name_which_wins_over_a_wildcard_and_a_config(launch, tmp_path):
    (tmp_path / "c.yaml").write_text("{horizon: 3, seed: 3, inflow: 0.3, cav_share: 0.3}")
    settings = launch(
        ("sumo_bridge", "seed: 5, horizon: 5"),
        ("/**", "seed: 4, horizon: 4, inflow: 0.1"),
        ("/**", "inflow: 0.4"),
        horizon="6",
        config=str(tmp_path / "c.yaml"),
    )
    assert (settings.horizon, settings.seed, settings.inflow, settings.cav_share) == (
        6,
        5,
        0.4,
        0.3,
    )


@pytest.mark.parametrize(
    ("node", "namespace", "is_ours"),
    [
        ("/lab1/ctc", "lab1", True),
        ("/**/ctc", "a/b", True),
        ("/*/ctc", "a", True),
        ("/lab1/*", "/lab1/", True),
        ("/*/ctc", "a/b", False),
        ("/ctc", "lab1", False),
        ("/lab2/**", "lab1", False),
        ("/itc_C", "", False),
        ("/recorder", "", False),
        ("/driver_lidar", "", False),
    ],
)
def test_parameters_count_only_if_they_reach_a_node_of_this_graph(launch, node, namespace, is_ours):
    assert launch((node, "horizon: 4"), namespace=namespace).horizon == (4 if is_ours else 10)


def test_itcs_may_differ_and_what_they_all_share_is_the_runs(launch):
    sections = [(f"/itc_{signal}", "horizon: 6") for signal in "CENSW"]
    settings = launch(*sections, ("/itc_N", "cooperation: false"), graph="decentralized")
    assert (settings.horizon, settings.cooperation) == (6, True)
    assert settings.setting_changes == ("0:N:cooperation=false",)


def test_two_values_for_a_setting_of_the_whole_run_are_refused(launch):
    with pytest.raises(InputError, match="min_green has one value for the whole run"):
        launch(("/ctc", "min_green: 4"), ("/sumo_bridge", "min_green: 6"))


def test_others_parameters_are_left_alone_and_a_near_miss_gets_a_note(launch, caplog):
    settings = launch(("/**", "robot_name: car1, horizn: 4"), ("/planner", "controller: pid"))
    assert (settings.horizon, settings.controller) == (10, "centralized")
    [note] = caplog.messages
    assert "did you mean 'horizon'" in note


def test_unset_values_load_as_any_release_dumps_them(launch):
    settings = launch(("/ctc", "duration: null, yellow: '', sumo_options: [], nodes: /*"))
    assert (settings.duration, settings.yellow, settings.sumo_options) == (None, None, ())
    assert settings.nodes == "*"


@pytest.mark.parametrize(("text", "complaint"), [("horizon: 4", "as config:="), ("[", "not YAML")])
def test_what_is_no_parameter_file_is_named(tmp_path, text, complaint):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_launch("centralized", {"params_file": str(tmp_path / "p.yaml")})


def test_every_command_carries_all_that_a_parent_has_set(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(free_domain()))
    parent = Inherited(
        Placement("/site", remaps=(("vehicles", "/traffic/vehicles"),)),
        [Section("/**", {"record": True, "horizon": 5, "use_sim_time": True, "robot_name": "a"})],
    )
    arguments = {"namespace": "lab1", "controller": "max-pressure", "itc_processes": "1"}
    processes = describe_graph(*read_launch("decentralized", arguments, parent)).processes
    assert [each.name for each in processes] == ["sumo_bridge", "onboard", "recorder", "itc_C"]
    rules = {"__ns:=/site/lab1", "vehicles:=/traffic/vehicles", "horizon:=5", "use_sim_time:=true"}
    assert all(rules <= set(each.command) for each in processes)
