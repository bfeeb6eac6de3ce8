"""Settings that have lost their effect are accepted, stored, and noted once."""

import pytest

from traffic_milp.cli.main import main
from traffic_milp.settings.describe import describe_settings
from traffic_milp.settings.load import load_settings
from traffic_milp.settings.page import reference_page

RETIRED = [info for info in describe_settings() if info.is_retired]
SHORT_RUN = ["run", "--controller", "fixed", "--duration", "2"]

pytestmark = pytest.mark.skipif(not RETIRED, reason="no setting is retired")


def test_a_run_stores_them_and_gives_one_note(tmp_path, caplog):
    numbers = {info: info.default + 1 for info in RETIRED if info.kind in (int, float)}
    flags = [word for info, value in numbers.items() for word in (info.flag, str(value))]
    assert main([*SHORT_RUN, *flags, "--out", str(tmp_path)]) == 0
    (note,) = [message for message in caplog.messages if "retired" in message]
    stored = load_settings(tmp_path / "settings.yaml", {})
    for info, value in numbers.items():
        assert info.name in note
        assert getattr(stored, info.name) == value


def test_their_defaults_give_no_note(tmp_path, caplog):
    config = tmp_path / "old.yaml"
    config.write_text("".join(f"{info.name}: {info.default_text}\n" for info in RETIRED))
    assert main([*SHORT_RUN, "--config", str(config), "--out", str(tmp_path / "run")]) == 0
    assert "retired" not in caplog.text


def test_the_reference_shows_them_apart():
    current, retired = reference_page().split("## Retired")
    for info in RETIRED:
        assert f"| `{info.name}` |" in retired
        assert f"| `{info.name}` |" not in current
