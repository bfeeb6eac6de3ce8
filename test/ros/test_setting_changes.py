"""`setting_changes`, in one process."""

import re
from pathlib import Path

import pytest

import traffic_milp
from traffic_milp.control.retuning import Retuned
from traffic_milp.errors import InputError
from traffic_milp.settings import Settings
from traffic_milp.settings.changes import PER_CONTROLLER, changed, changes_to, read_changes
from traffic_milp.sim.inputs.scenario import read_network


def test_changes_survive_as_text_whatever_the_signals_id():
    tuned = Settings(pedestrian_weight=0.1 + 0.2, cav_commands=False)
    changes = read_changes(map(str, changes_to(7, "a:b=1", Settings(), tuned)))
    assert {(each.step, each.controller) for each in changes} == {(7, "a:b=1")}
    assert changed(Settings(), changes) == tuned


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("horizon=4", "is not STEP:CONTROLLER:NAME=VALUE"),
        ("0:C:horizn=4", "did you mean 'horizon'"),
        ("0:C:horizon=400", "from 2 to 60"),
        ("0:C:seed=4", "one value for the whole run"),
    ],
)
def test_a_bad_change_is_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_changes([text])


def test_a_controller_without_retune_refuses_a_later_change():
    settings = Settings(controller="witness:Untunable", setting_changes=["9:C:cooperation=false"])
    with pytest.raises(InputError, match="has no method retune"):
        Retuned(read_network(settings), "C", ["C"], settings)


def test_the_plant_reads_no_setting_in_which_controllers_may_differ():
    package = Path(traffic_milp.__file__).parent
    files = [file for part in ("sim", "field", "ros") for file in (package / part).rglob("*.py")]
    read = {name for file in files for name in re.findall(r"settings\.(\w+)", file.read_text())}
    assert "seed" in read
    assert read & PER_CONTROLLER == set()
