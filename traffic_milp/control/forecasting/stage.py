"""The forecasting stage of one controller."""

from collections.abc import Sequence

from traffic_milp.control.estimation.paths import RoadMap
from traffic_milp.control.estimation.tracks import Track
from traffic_milp.control.forecasting.forecaster import Forecaster
from traffic_milp.control.forecasting.waits import Wait
from traffic_milp.control.scheduling.schedule import SignalSchedule
from traffic_milp.milp.signal_groups import signal_groups
from traffic_milp.world.arrays import Floats
from traffic_milp.world.forecast import Forecast


class Forecasters:
    """One for each of its signals."""

    def __init__(self, roads: RoadMap, signals: Sequence[str]) -> None:
        own = (roads.network.signals[signal] for signal in signals)
        self._of_signal = {each.id: Forecaster(roads, signal_groups(each)) for each in own}

    def green_prices(self, step: int) -> dict[str, Floats]:
        return {signal: each.green_prices(step) for signal, each in self._of_signal.items()}

    def forecast(
        self, schedules: Sequence[SignalSchedule], distant: Sequence[Track], step: int
    ) -> tuple[tuple[Forecast, ...], dict[Track, Wait]]:
        """The messages, and what they mean for each vehicle that is known."""
        forecasts = []
        waits: dict[Track, Wait] = {}
        for each in schedules:
            signal = each.signal.id
            own = [track for track in distant if track.path.stop_lines[0].signal == signal]
            forecast, found = self._of_signal[signal].forecast(each, own, step)
            forecasts.append(forecast)
            waits |= found
        return tuple(forecasts), waits
