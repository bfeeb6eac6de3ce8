"""Controllers that are killed again and again, each time while a CAV is using one of their passes.

python benchmarks/killed_in_a_pass.py [--duration 1000] [--seed 109]

A killed controller answers nothing for 2 to 12 s, and comes back with no memory. The run has 80%
CAVs and a poor radio. The figures are the audit's, from SUMO's own outputs.
"""

import argparse
import random
from tempfile import TemporaryDirectory

from traffic_milp import api
from traffic_milp.control.cycle import MilpController

FIGURES = ("delay_s", "passes", "red_entries", "least_pet_s", "collisions", "teleports")
POOR_RADIO = {"v2i_loss": 0.3, "v2i_delay": 0.5, "position_noise": 1.5}
LIFE = 20.0
"""Seconds that a controller lives at least."""


class Mortal:
    kills = 0

    def __init__(self, network, signals, settings):
        self._make = lambda: MilpController(network, signals, settings)
        self._signals, self._random = signals, random.Random(f"{settings.seed} {signals}")
        self._controller, self._back_at = self._make(), 0.0

    def decide(self, snapshot, announcements=()):
        now = snapshot.time
        own = (each for each in snapshot.passes if each.signal in self._signals)
        if now > self._back_at + LIFE and any(each.closes > now for each in own):
            Mortal.kills += 1
            self._controller, self._back_at = self._make(), now + self._random.uniform(2, 12)
        if now < self._back_at:
            return api.Decision()
        return self._controller.decide(snapshot, announcements)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--duration", type=float, default=1000)
    parser.add_argument("--seed", type=int, default=109)
    settings = {**vars(parser.parse_args()), **POOR_RADIO}
    with TemporaryDirectory() as folder:
        controller = f"{__name__}:Mortal"
        metrics = api.run(
            controller=controller, cav_passes=True, cav_share=0.8, out=folder, **settings
        ).metrics
    print(f"kills {Mortal.kills}", *(f"{name} {metrics[name]}" for name in FIGURES), sep=", ")
    print("still driving", metrics["unfinished"], "of", metrics["vehicles"])


if __name__ == "__main__":
    main()
