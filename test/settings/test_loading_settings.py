"""Settings from files and text, and the page that lists them."""

from pathlib import Path

import pytest

from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.describe import describe_settings
from traffic_milp.settings.load import dump_settings, load_settings, make_settings
from traffic_milp.settings.page import reference_page


def load(tmp_path, data, **overrides):
    path = tmp_path / "mine.yaml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_settings(path, overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_file_as_people_save_it(tmp_path, encoding, caplog):
    settings = load(tmp_path, "cav_share: 0.8\r\nscenario: Köln.sumocfg\r\n".encode(encoding))
    assert (settings.cav_share, settings.scenario) == (0.8, str(tmp_path / "Köln.sumocfg"))
    assert ("read as Latin-1" in caplog.text) == (encoding == "latin-1")


def test_overrides_win_and_text_is_converted(tmp_path):
    settings = load(
        tmp_path, "format_version: '1'\nseed: 3\ninflow: 0.3", seed="4", cooperation="false"
    )
    assert (settings.seed, settings.inflow, settings.cooperation) == (4, 0.3, False)


def test_numbers_may_stand_where_yaml_does_not_need_quotes(tmp_path):
    settings = load(tmp_path, "out: 2024\nsumo_options: [--time-to-teleport, -1]")
    assert (settings.out, settings.sumo_options) == ("2024", ("--time-to-teleport", "-1"))


def test_saved_settings_load_unchanged(tmp_path):
    settings = Settings(yellow=4, out="no", sumo_options=("--scale", "2"))
    assert load(tmp_path, dump_settings(settings)) == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cav-shar: 1", "unknown setting 'cav-shar'; did you mean 'cav_share'"),
        ("cav_share: 50", "cav_share must be a number from 0 to 1, not 50"),
        ("inflow: .nan", "from 0 to 4 veh/s"),
        ("inflow: yes", "inflow must be a number"),
        ("horizon: 2.5", "a whole number from 2 to 60 s"),
        ("phases: mine", "own or derived"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: [1", "line 1"),
        ("- seed", "name: value"),
        ("format_version: 2", "format_version 2"),
        ("a: &x [1]\nb: *x", "alias"),
        ("seed: !!python/name:os.getcwd", "line 1"),
        pytest.param("a: " + "[" * 999, "nested deeper", id="deep"),
        pytest.param("#" * 300_000, "larger than", id="large"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        load(tmp_path, text)


def test_every_default_is_valid_and_every_setting_is_described():
    defaults = {info.name: info.default for info in describe_settings()}
    assert defaults.keys() == Settings.model_fields.keys()
    assert make_settings(defaults) == Settings()


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs/settings.md"
    hint = "refresh it with: python -m traffic_milp.settings.page > docs/settings.md"
    assert page.read_text(encoding="utf-8") == reference_page(), hint


def test_names_from_a_list_may_be_in_any_case_but_paths_and_factories_keep_theirs(tmp_path):
    text = "controller: FIXED\nemissions: hbefa3\nphases: Derived\ngui: FALSE\nout: My/Run"
    expected = Settings(controller="fixed", emissions="HBEFA3", phases="derived", out="My/Run")
    assert load(tmp_path, text) == expected
    assert make_settings({"controller": "Mine:Make"}).controller == "Mine:Make"


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_no_break_space_is_a_blank_except_inside_a_value(tmp_path, encoding):
    text = "seed:_3_#_why\r\nphases_: own_\r\nout: a_b\nsumo-options:\n__-_--scale\n__-_2\n_\n"
    data = text.replace("_", "\xa0").replace("sumo-", "sumo_").encode(encoding)
    assert load(tmp_path, data) == Settings(seed=3, out="a\xa0b", sumo_options=("--scale", "2"))


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("“green” … 5 €", "cp1252"),
        ("Ђ светофор", "cp1251"),
        ("für à", "cp850"),
        ("信号の表示", "shift_jis"),
        ("信号", "iso2022_jp"),
        ("交通信号灯", "gbk"),
    ],
)
def test_comments_may_be_in_any_code_page(tmp_path, comment, encoding, caplog):
    text = f"# {comment} seed: 9\nseed: 3 # {comment}\n".encode(encoding)
    assert load(tmp_path, text) == Settings(seed=3)
    assert not caplog.text
    assert load(tmp_path, text + "out: Köln".encode()).out == "Köln"
