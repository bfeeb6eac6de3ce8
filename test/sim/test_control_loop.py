"""The one-process loop, as a controller sees it."""

from sim_towns import records

from traffic_milp.loop import run
from traffic_milp.settings import Settings
from traffic_milp.world.commands import Announcement, Decision, SignalCommand

WISHES = ["GGrrrrrrrrrr"] * 5 + ["yyrrrrrrrrrr"] * 3 + ["rrrrGrrrrrrr"] * 2
heard = {}


class Scripted:
    def __init__(self, network, signals, settings):
        (self.signal,) = signals

    def decide(self, snapshot, announcements=()):
        step, time = snapshot.step, snapshot.time
        heard[self.signal, step] = [(said.signal, said.step) for said in announcements]
        return Decision(
            signals=(SignalCommand(self.signal, step, time, time + 2, (WISHES[step],)),),
            announcements=(Announcement(self.signal, step, time),),
        )


def test_commands_show_at_once_and_announcements_arrive_a_step_later(tmp_path):
    settings = Settings(controller=f"{__name__}:Scripted", duration=10, out=str(tmp_path))
    seen, progress = [], []
    summary = run(
        settings,
        observer=lambda snapshot, _: seen.append(snapshot.signals["C"]),
        progress=lambda *seconds: progress.append(seconds),
    )
    shown = {
        float(row["time"]): row["state"]
        for row in records(settings, "signals.xml", "tlsState")
        if row["id"] == "C"
    }
    assert shown == {half / 2: WISHES[half // 2] for half in range(20)}
    assert [state.lights for state in seen] == ["r" * 12, *WISHES[:-1]]
    assert [state.ages[0] for state in seen[1:]] == [1, 2, 3, 4, 5, 1, 2, 3, 1]
    assert heard["N", 0] == []
    assert heard["N", 4] == [("C", 3), ("E", 3), ("S", 3), ("W", 3)]
    assert progress[-1] == (10, 10)
    assert summary["outcomes"] == {"rule": 50}
