"""CAVs glide toward the greens that were forecast, so moving one costs them fuel and time."""

from traffic_milp.control.scheduling.draft import Draft


def apply(draft: Draft) -> None:
    if draft.forecast_prices is not None:
        draft.green_price[: len(draft.forecast_prices)] += draft.forecast_prices[: draft.horizon]
