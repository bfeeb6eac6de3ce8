"""Controllers that misbehave, for `controller:=faulty_controllers:NAME`."""

import threading

from traffic_milp.control.max_pressure import MaxPressure

FAULTY_STEP = 3


class Hangs(MaxPressure):
    def decide(self, snapshot, announcements=()):
        if snapshot.step == FAULTY_STEP:
            threading.Event().wait()
        return super().decide(snapshot, announcements)


class Raises(MaxPressure):
    def decide(self, snapshot, announcements=()):
        if snapshot.step == FAULTY_STEP:
            raise RuntimeError("a bug of the user's")
        return super().decide(snapshot, announcements)
