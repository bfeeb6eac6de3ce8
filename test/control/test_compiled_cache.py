"""Compiled code is cached on disk, but never outlives its source."""

import subprocess
import sys

HEAD = "from traffic_milp.control.compiled import compiled, inner\n"


def test_a_change_to_a_helper_in_another_file_is_noticed(tmp_path):
    user = "from helper import answer\n@compiled\ndef ask(): return answer()\nprint(ask())"
    (tmp_path / "user.py").write_text(HEAD + user)
    for number in (1, 22):
        (tmp_path / "helper.py").write_text(f"{HEAD}@inner\ndef answer(): return {number}")
        assert int(subprocess.check_output([sys.executable, tmp_path / "user.py"])) == number
