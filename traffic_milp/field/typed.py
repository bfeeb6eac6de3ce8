"""A plug-in may return anything. Only values of the declared types leave a controller.

An ill-typed command goes on as an empty one, which its receiver rejects and counts. So the
count is the same in one process as over ROS, where the command itself could not be sent.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from traffic_milp.errors import InputError
from traffic_milp.world.commands import Announcement, CavCommand, Decision, SignalCommand, Valuation
from traffic_milp.world.forecast import ExpectedGreen, Forecast
from traffic_milp.world.passes import Pass
from traffic_milp.world.snapshot import CONTROL_PERIOD, Snapshot

Value = TypeVar("Value")

_ILL_TYPED = (AttributeError, OverflowError, TypeError, ValueError)
_WHOLE = int | Integral
_OF_A_GREEN = [each.type for each in fields(ExpectedGreen)]


def well_typed(decision: Decision, snapshot: Snapshot) -> Decision:
    """The answer to `snapshot`, with lists as tuples and NumPy's numbers as Python's."""
    if not isinstance(decision, Decision):
        raise InputError(f"the controller's decide() gave {decision!r:.60}, and not a Decision")
    life = (snapshot.step, snapshot.time, snapshot.time + CONTROL_PERIOD)
    return replace(
        decision,
        signals=_each(
            decision.signals, _signal_command, lambda c: SignalCommand(_id(c, "signal"), *life, ())
        ),
        cavs=_each(
            decision.cavs, _cav_command, lambda c: CavCommand(_id(c, "vehicle"), "", *life, ())
        ),
        passes=_each(decision.passes, _pass, lambda _: Pass("", "", 0, 0.0, 0.0)),
        announcements=_each(
            decision.announcements,
            lambda said: replace(said, prices=sound_prices(said.prices)),
            lambda said: Announcement(_id(said, "signal"), snapshot.step, snapshot.time),
        ),
        valuations=_each(
            decision.valuations,
            _valuation,
            lambda each: Valuation(_id(each, "signal"), 0.0, 0.0, 0.0, 0.0, (), ()),
        ),
        forecasts=_each(decision.forecasts, _forecast, lambda _: Forecast("", *life, life[1])),
    )


def sound_prices(given: object) -> dict[str, float]:
    """Those that have a lane's name, and a finite number that is not negative."""
    prices = {}
    for lane, price in given.items() if isinstance(given, Mapping) else ():
        with suppress(*_ILL_TYPED):
            if 0.0 <= (seconds := _number(price)) < math.inf:
                prices[_text(lane)] = seconds
    return prices


def _each(
    given: object, typed: Callable[[Any], Value], empty: Callable[[object], Value]
) -> tuple[Value, ...]:
    if not isinstance(given, Iterable):
        return (empty(given),)
    values = []
    for each in given:
        try:
            values.append(typed(each))
        except _ILL_TYPED:
            values.append(empty(each))
    return tuple(values)


def _signal_command(given: Any) -> SignalCommand:
    return SignalCommand(_text(given.signal), *_life(given), tuple(map(_text, given.lights)))


def _cav_command(given: Any) -> CavCommand:
    speeds, lanes = tuple(map(_number, given.speeds)), tuple(map(_index, given.lanes))
    vehicle, controller = _text(given.vehicle), _text(given.controller)
    return CavCommand(vehicle, controller, *_life(given), speeds, _text(given.edge), lanes)


def _pass(given: Any) -> Pass:
    window = (_number(given.opens), _number(given.closes))
    return Pass(_text(given.vehicle), _text(given.signal), _index(given.link), *window)


def _valuation(given: Any) -> Valuation:
    return Valuation(
        signal=_text(given.signal),
        flow_ratio=_number(given.flow_ratio),
        cycle=_number(given.cycle),
        longest_red=_number(given.longest_red),
        queue=_number(given.queue),
        green_second=tuple(map(_number, given.green_second)),
        left_over=tuple(map(_number, given.left_over)),
        overdue=tuple(map(_index, given.overdue)),
    )


def _forecast(given: Any) -> Forecast:
    greens = tuple(map(_expected_green, given.greens))
    return Forecast(_text(given.signal), *_life(given), _number(given.until), greens)


def _expected_green(given: Any) -> ExpectedGreen:
    # There are many, and nearly all are sound as they come.
    is_sound = type(given) is ExpectedGreen and [*map(type, vars(given).values())] == _OF_A_GREEN
    if is_sound and abs(given.link) < 2**31:
        return cast(ExpectedGreen, given)
    return ExpectedGreen(
        link=_index(given.link),
        start=_number(given.start),
        end=_number(given.end),
        is_protected=bool(given.is_protected),
        start_error=_number(given.start_error),
        end_error=_number(given.end_error),
        queue=_number(given.queue),
        queue_clears=_number(given.queue_clears),
    )


def _life(command: Any) -> tuple[int, float, float]:
    return _index(int(_number(command.step))), _number(command.time), _number(command.expires)


def _id(command: object, field: str) -> str:
    try:
        return _text(getattr(command, field))
    except _ILL_TYPED:
        return ""


def _text(value: object) -> str:
    """A ROS string is UTF-8, and ends at a NUL."""
    if not isinstance(value, str) or b"\0" in value.encode():
        raise TypeError
    return str.__str__(value)


def _number(value: object) -> float:
    if type(value) is float:
        return value
    if not isinstance(value, Real):
        raise TypeError
    return float(value)


def _index(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, _WHOLE) or abs(int(value)) >= 2**31:
        raise TypeError
    return int(value)
