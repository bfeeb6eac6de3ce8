"""A controller whose forecast is exact, as `clockwork:Clockwork`. It falls silent at `stops`."""

from traffic_milp.api import Decision, ExpectedGreen, Forecast, SignalCommand

GREEN, CHANGE = 15, 15


class Clockwork:
    """Two phases in turn. A command asks for one second, so it tells nothing of what is to come."""

    def __init__(self, network, signals, settings, stops=35, late=0):
        [self.signal] = (network.signals[name] for name in signals)
        phases = self.signal.phases
        self.phases, self.stops, self.late = (phases[0], phases[len(phases) // 2]), stops, late

    def decide(self, snapshot, announcements=()):
        now, name = snapshot.time, self.signal.id
        if now >= self.stops:
            return Decision()
        turn, into = divmod(int(now), GREEN + CHANGE)
        lights = self.phases[turn % 2] if into < GREEN else "r" * len(self.signal.links)
        greens = [
            ExpectedGreen(link, start + self.late, start + self.late + GREEN, light == "G")
            for link in range(len(lights))
            for k in range(turn, turn + 4)
            if (light := self.phases[k % 2][link]) != "r"
            for start in [k * (GREEN + CHANGE)]
        ]
        life = (name, snapshot.step, now, now + 2)
        forecasts = [Forecast(*life, now + 150, greens), None]
        return Decision([SignalCommand(*life, [lights])], forecasts=forecasts)
