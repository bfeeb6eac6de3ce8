"""Files as people save them, and files that cannot be used."""

import gzip
import shutil
from pathlib import Path

import pytest
from sim_towns import changed, configure, program, records, star

from traffic_milp.errors import InputError
from traffic_milp.loop import run
from traffic_milp.sim import xml_files
from traffic_milp.sim.inputs.config import read_config

TRIPS = (
    '<trip id="1-é#2.x" depart="0:00:02" from="in0" to="out2"/>\n'
    '<flow id="-f" begin="3" end="0:0:9" period="3" from="in2" to="out0"/>'
)
MANY_SIGNALS = "".join(program(("G", 9)).replace('"J"', f'"{n}"') for n in range(5001))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    return folder, run(star(folder, routes=TRIPS))["metrics"]


@pytest.fixture
def folder(original, tmp_path):
    folder = tmp_path / "Köln 100%: a&b"
    folder.mkdir()
    shutil.copy(original[0] / "t.net.xml", folder)
    return folder


def declared(text, encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{text}'.encode(encoding)


@pytest.mark.parametrize(
    "save",
    [
        pytest.param(lambda text: text.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(lambda text: declared(text, "UTF-16"), id="UTF-16"),
        pytest.param(lambda text: declared(text, "ISO-8859-1"), id="Latin-1"),
        pytest.param(lambda text: declared(text, "windows-1252"), id="Windows-1252"),
        pytest.param(lambda text: text.replace("\n", "\r\n").encode(), id="CRLF"),
        pytest.param(lambda text: gzip.compress(text.encode()), id="gzip"),
    ],
)
def test_any_way_of_saving_gives_the_same_run(original, folder, save):
    settings = configure(folder, routes=TRIPS)
    is_packed = save("").startswith(b"\x1f\x8b")
    for path in folder.glob("t.*.xml" if is_packed else "t.*"):
        path.write_bytes(save(path.read_text(encoding="utf-8").rpartition("?>")[2]))
    assert run(settings)["metrics"] == original[1]
    assert "1-é#2.x" in {trip["id"] for trip in records(settings, "tripinfo.xml", "tripinfo")}


@pytest.mark.parametrize("name", ["t.sumocfg", "t.net.xml", "t.rou.xml", "t.add.xml"])
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "No such file"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "cut off"),
        (lambda path: path.write_bytes(gzip.compress(path.read_bytes())[:-9]), "cut-off"),
    ],
)
def test_a_missing_or_cut_off_file_is_named(folder, name, damage, message):
    settings = configure(folder, routes=TRIPS)
    damage(folder / name)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        run(settings)
    assert not (folder / "run").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"additional": "<a>" * 99 + "</a>" * 99}, "nested deeper"),
        ({"additional": '<include href="t.add.xml"/>'}, "includes itself"),
        ({"additional": MANY_SIGNALS}, "over 5000 signals"),
        ({"additional": program(("Gr", 9))}, "has link 11, but .* only 2"),
        ({"additional": program(("X" * 12, 9))}, "wrong letter"),
        ({"additional": program(("G" * 12, "soon"))}, "'soon', which is not a time"),
        ({"routes": '<flow id="f" number="999999999" from="in0" to="out2"/>'}, "the limit"),
        ({"routes": '<trip id="a" depart="0" from="nowhere" to="out2"/>'}, "'nowhere'"),
        ({"config": '<step-length value="0.3"/>'}, "do not divide"),
        ({"config": '<begin value="90"/><end value="60"/>'}, "from 90 s to 60 s"),
        ({"config": '<end value="1e12"/>'}, "within 200000 s"),
        ({"config": '<ennd value="9"/>'}, "ennd"),
    ],
)
def test_a_scenario_that_cannot_run_says_why(folder, files, message):
    with pytest.raises(InputError, match=message):
        run(configure(folder, **files))


def test_entities_are_refused_before_they_expand(folder):
    settings = configure(folder)
    (folder / "t.rou.xml").write_text('<!DOCTYPE r [<!ENTITY a "aa">]><routes>&a;</routes>')
    with pytest.raises(InputError, match="DOCTYPE"):
        run(settings)


def test_the_size_limit_holds_after_unpacking(folder, monkeypatch):
    monkeypatch.setattr(xml_files, "LARGEST_FILE", 2**20)
    settings = configure(folder)
    (folder / "t.rou.xml").write_bytes(gzip.compress(b"<routes>" + b" " * 2**21 + b"</routes>"))
    with pytest.raises(InputError, match=r"t\.rou\.xml is larger than the limit of 1 MB"):
        run(settings)


def test_a_network_in_place_of_the_configuration_is_explained(folder):
    with pytest.raises(InputError, match=r"give the \.sumocfg"):
        run(changed(configure(folder), scenario=str(folder / "t.net.xml")))


def test_the_scenarios_own_output_options_do_not_reach_the_metrics(original, folder):
    config = (
        '<end value="60"/><output-prefix value="x-"/><human-readable-time value="true"/>'
        '<tripinfo-output value="mine.xml"/><random value="true"/>'
    )
    settings = configure(folder, routes=TRIPS, config=config)
    assert run(settings)["metrics"] == original[1]
    with pytest.raises(InputError, match="--human-readable-time cannot be changed"):
        run(changed(settings, sumo_options=["-H"]))


def test_a_configuration_that_is_edited_or_copied_is_read_as_it_now_is(folder, tmp_path):
    for place, end in ((folder, "60"), (folder, "61"), (tmp_path, "61")):
        settings = configure(place, config=f'<end value="{end}"/>')
        options = read_config(Path(settings.scenario), ()).options
        assert (options["end"], options["net-file"]) == (end, str(place / "t.net.xml"))
