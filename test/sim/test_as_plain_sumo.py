"""A configuration means to a run what it means to plain `sumo -c`."""

import gzip
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from sim_towns import star

from traffic_milp.cli.main import main
from traffic_milp.sim.inputs.demand import read_sources
from traffic_milp.sim.tools import run_tool

FILES = {
    "a.rou.xml": '<routes><flow id="a" from="in0" to="out2" end="50" period="10"/></routes>',
    "b c.rou.xml": '<routes><trip id="b" depart="5" from="in1" to="out3"/></routes>',
    "e.add.xml": '<additional><edgeData id="e" file="edges.xml"/></additional>',
    "hours.rou.xml": "<routes>{}</routes>".format(
        "".join(
            f'<interval begin="{hour}:00:00" end="{hour + 1}:00:00">'
            f'<flow id="h{hour}" from="in0" to="out2" vehsPerHour="900"/></interval>'
            for hour in range(200)
        )
    ),
    "endless.rou.xml": (
        '<routes><flow id="f" from="in0" to="out2" period="20" number="999999999"/></routes>'
    ),
    "walk.rou.xml": (
        '<routes><person id="quick" depart="0"><walk edges="in0" arrivalPos="9"/></person>'
        '<person id="slow" depart="0"><walk edges="in0" arrivalPos="150"/></person></routes>'
    ),
    "ssm.add.xml": (
        '<additional><vType id="DEFAULT_VEHTYPE"><param key="has.ssm.device" value="true"/>'
        '<param key="device.ssm.file" value="conflicts.xml"/></vType></additional>'
    ),
}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    star(folder)
    return folder / "t.net.xml"


@pytest.fixture
def start(network, tmp_path, monkeypatch):
    """Moves into a new folder, whose city/ has a scenario with these options."""

    def enter(name, **options):
        city = tmp_path / name / "city"
        (city / "out").mkdir(parents=True)
        shutil.copy(network, city)
        for file, text in FILES.items():
            (city / file).write_text(text)
        options = {"net": "t.net.xml", "routes": "a.rou.xml", "end": "60", **options}
        lines = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
        (city / "t.sumocfg").write_text(f"<configuration>{lines}</configuration>")
        monkeypatch.chdir(city.parent)
        for variable in ("CITY", "HOME"):
            monkeypatch.setenv(variable, str(city))

    monkeypatch.setenv("YES", "On")
    return enter


def plain(*extra):
    run_tool("sumo", "-c", "city/t.sumocfg", "--seed", "1", *extra)


def ours(*extra, flags=()):
    run = ["run", "city/t.sumocfg", "--controller", "native", "--out", "../run", "--overwrite"]
    return main([*run, *flags, "--", *extra])


def summary():
    return json.loads(Path("../run/summary.json").read_text())


def trips(path):
    data = Path(path).read_bytes()
    root = ElementTree.fromstring(gzip.decompress(data) if path.endswith(".gz") else data)
    return {each.get("id"): (each.get("depart"), each.get("duration")) for each in root}


def plain_trips(*extra):
    plain(*extra, "--tripinfo", "plain.xml", "--tripinfo-output.write-unfinished")
    return trips("plain.xml")


def written():
    return {path.as_posix() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("options", "extra", "vehicles"),
    [
        ({"routes": "a.rou.xml, b c.rou.xml"}, [], 6),
        ({"routes": " a.rou.xml ,&#10;&#9;b%20c.rou.xml "}, [], 6),
        ({"routes": "${CITY}/a.rou.xml, ${CITY}/b c.rou.xml${UNSET_VARIABLE}"}, [], 6),
        ({"routes": "~/a.rou.xml,~/b c.rou.xml"}, [], 6),
        ({"routes": "", "a": "e.add.xml, ../city/a.rou.xml", "b": ""}, [], 5),
        ({}, ["-r", "city/b c.rou.xml"], 1),
        ({"routes": "", "a": "a.rou.xml"}, ["-a", "./city/a.rou.xml,city/b c.rou.xml"], 6),
        ({}, ["+r", "city/b c.rou.xml"], 6),
        ({}, ["--routes=city/a.rou.xml, ./city/b c.rou.xml", "-a", "city/e.add.xml"], 6),
        ({"b": "0:00:15", "end": "0:0:00:45.0", "mesosim": "OFF"}, [], 3),
        ({"end": "2.5e1", "tls.all-off": "x"}, [], 3),
        ({"routes": "hours.rou.xml"}, [], 15),
        ({"routes": "endless.rou.xml"}, [], 3),
    ],
)
def test_the_same_vehicles_drive(start, options, extra, vehicles):
    start("both", **options)
    assert ours(*extra) == 0
    assert summary()["metrics"]["vehicles"] == vehicles
    assert trips("../run/tripinfo.xml") == plain_trips(*extra)


def test_flows_take_their_times_from_their_interval(start):
    start("day")
    sources = read_sources([Path("city/hours.rou.xml")], 0, 86_400)
    assert sum(source.expected for source in sources) == 21_600


@pytest.mark.parametrize("yes", ["1", "TRUE", "Yes", "on", "x", "T", "${YES}"])
def test_every_spelling_of_mesosim_is_refused(start, yes, capsys):
    start("meso", mesosim=yes)
    assert ours() == 2
    assert "asks for mesosim" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"end": "1:00"}, "'1:00', which is not a time"),
        ({"save-configuration": "again.sumocfg"}, "does not run a simulation"),
        ({"load-state": "a.rou.xml"}, "not a state that SUMO saved"),
        ({"load-state": "missing.xml"}, "missing.xml: No such file"),
        ({"fcd-output": "nowhere/fcd.xml"}, "nowhere/fcd.xml"),
        ({"summary": "12:00.xml"}, "as host:port"),
    ],
)
def test_what_plain_sumo_does_not_run_is_refused_by_its_cause(start, options, cause, capsys):
    start("bad", **options)
    assert ours() == 2
    assert cause in capsys.readouterr().err
    start("good")
    assert ours() == 0


@pytest.mark.parametrize(
    ("options", "extra"),
    [
        (
            {"device.ssm.probability": "1", "device.ssm.file": "ssm.xml", "save-state.times": "50"},
            [],
        ),
        ({"additional": "ssm.add.xml, e.add.xml", "log": "log.txt", "error-log": "errors.txt"}, []),
        ({"output-prefix": "out/v1.2-", "output-suffix": "_b", "tripinfo": "t.xml"}, []),
        ({"output-prefix": "../", "statistics-output": "s.xml", "fcd-output": "fcd.csv"}, []),
        ({"tripinfo": "NUL"}, ["--summary", "here.xml", "--statistic-output", "city/out/s.xml"]),
    ],
)
def test_outputs_are_where_plain_sumo_puts_them(start, options, extra):
    start("plain", **options)
    inputs = written()
    plain(*extra)
    expected = written()
    start("ours", **options)
    assert ours(*extra) == 0
    assert written() == expected > inputs
    assert summary()["metrics"]["vehicles"] == 5


def test_warnings_reach_the_runs_log_and_the_users(start):
    start("warned", additional="ssm.add.xml", **{"error-log": "errors.txt"})
    assert ours() == 0
    assert Path("city/errors.txt").read_text() == Path("../run/sumo.log").read_text()
    assert "No measures specified" in Path("city/errors.txt").read_text()


@pytest.mark.parametrize(
    "options",
    [
        {"tripinfo": "t.xml.gz"},
        {"tripinfo": "t.xml.gz", "personinfo": "p.xml", "tripinfo-output.write-unfinished": "1"},
    ],
)
def test_the_users_own_trip_files_list_whom_plain_sumo_lists(start, options):
    names = [f"city/{options[name]}" for name in ("tripinfo", "personinfo") if name in options]
    start("plain", routes="a.rou.xml,walk.rou.xml", **options)
    plain()
    expected = list(map(trips, names))
    start("ours", routes="a.rou.xml,walk.rou.xml", **options)
    assert ours() == 0
    assert list(map(trips, names)) == expected
    assert all(expected)
    assert summary()["metrics"]["pedestrians"] == 2


@pytest.fixture
def saved(start):
    start("saved", end="120", routes="hours.rou.xml")
    plain("--save-state.times", "50", "--save-state.files", "s.xml.gz")
    return ["--load-state", "s.xml.gz"]


@pytest.mark.parametrize(
    ("extra", "begin"),
    [([], 50), (["-b", "9"], 50), (["-b", "20", "--load-state.offset", "30"], 20)],
)
def test_a_saved_state_goes_on_with_all_its_vehicles(saved, extra, begin):
    assert ours(*saved, *extra, flags=["--duration", "30"]) == 0
    assert (summary()["begin_s"], summary()["simulated_s"]) == (begin, 30)
    expected = plain_trips(*saved, *extra, "--end", str(begin + 30))
    assert trips("../run/tripinfo.xml") == expected
    assert summary()["metrics"]["vehicles"] == len(expected) > 8


def test_a_saved_state_does_not_bring_back_the_lights_that_a_baseline_replaces(saved):
    assert ours(*saved, flags=["--controller", "actuated"]) == 0
    shown = ElementTree.parse("../run/signals.xml").getroot()
    assert {state.get("programID") for state in shown} == {"traffic-milp"}


def test_a_state_saved_under_a_baseline_needs_its_program(start, capsys):
    start("own")
    assert ours("--save-state.times", "30", flags=["--controller", "actuated"]) == 0
    assert ours("--load-state", "city/state_30.00.xml.gz") == 2
    assert "Unknown program 'traffic-milp'" in capsys.readouterr().err
    assert ours("--load-state", "city/state_30.00.xml.gz", flags=["--controller", "actuated"]) == 0


def test_a_state_saved_under_a_controller_is_loaded_under_any_lights(start):
    start("own", routes="hours.rou.xml")
    assert ours("--save-state.times", "30", flags=["--controller", "max-pressure"]) == 0
    for other in ("native", "max-pressure", "fixed"):
        assert ours("--load-state", "city/state_30.00.xml.gz", flags=["--controller", other]) == 0
        assert (summary()["begin_s"], summary()["metrics"]["vehicles"] > 10) == (30, True)
