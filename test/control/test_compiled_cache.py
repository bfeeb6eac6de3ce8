"""Compiled code is ready before the first decision, and its cache never outlives its source."""

import os
import runpy
import subprocess
import sys
from dataclasses import replace

import pytest
from crossroads import SIDE_GREEN, car, controller, crossroads, snapshot

from traffic_milp.control.kinematics import approach, envelope, reach
from traffic_milp.control.scheduling.beam import beam_search
from traffic_milp.control.scheduling.stepping import carry_out, carry_out_calls
from traffic_milp.milp.rows import compress

HEAD = "from traffic_milp.compiled import compiled, inner\n"


def test_a_change_to_a_helper_in_another_file_is_noticed(tmp_path):
    user = "from helper import answer\n@compiled\ndef ask(): return answer()\nprint(ask())"
    (tmp_path / "user.py").write_text(HEAD + user)
    for number in (1, 22):
        (tmp_path / "helper.py").write_text(f"{HEAD}@inner\ndef answer(): return {number}")
        assert int(subprocess.check_output([sys.executable, tmp_path / "user.py"])) == number


def test_the_order_of_imports_does_not_change_a_caches_name(tmp_path):
    (tmp_path / "helper.py").write_text(f"{HEAD}@inner\ndef answer(): return 1")
    (tmp_path / "user.py").write_text(f"{HEAD}@compiled\ndef ask(): return 7")
    before = runpy.run_path(tmp_path / "user.py")["ask"].__qualname__
    runpy.run_path(tmp_path / "helper.py")
    assert runpy.run_path(tmp_path / "user.py")["ask"].__qualname__ == before


@pytest.mark.parametrize("position", [0, 0.0])
def test_no_decision_needs_code_that_the_warm_up_left_out(position):
    cav = replace(car("cav", "main0_0", 0, 5, "main0 main1", cav=True), position=position)
    waiting = car("side", "side0_0", 1.0, 0.0, "side0 across0", waiting=5.0)
    itc = controller(crossroads("A"))
    for step in range(2):
        assert itc.decide(snapshot(cav, waiting, step=step, A=(SIDE_GREEN, 9.0))).cavs
    for function in (beam_search, carry_out, carry_out_calls, approach, envelope, reach, compress):
        assert len(function.signatures) == 1


def test_code_is_compiled_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "user.py").write_text(f"{HEAD}@compiled\ndef ask(): return 7\nprint(ask())")
    # A file in a folder's place stops root too.
    (blocked := tmp_path / "__pycache__").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    command = [sys.executable, tmp_path / "user.py"]
    done = subprocess.run(command, env=os.environ | places, capture_output=True, text=True)
    assert done.stdout == "7\n"
    assert "NUMBA_CACHE_DIR" in done.stderr
