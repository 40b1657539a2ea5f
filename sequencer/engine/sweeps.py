"""The order in which a panel's curve is measured. Each sweep yields a setpoint and is sent the point found there."""

from collections.abc import Generator, Sequence

from sequencer.engine.iv_curve import Point

Sweep = Generator[float, Point, None]

_FIRST_A = 0.05
# Of Isc. Currents that are closer together than this give no better maximum.
_FINEST_SHARE = 0.002
# Of Isc.
_LIGHT_SHARE = 0.02


def by_voltage(start_v: float, stop_v: float, step_v: float) -> Sweep:
    count = 0
    while (voltage_v := round(start_v + count * step_v, 6)) < stop_v:
        yield voltage_v
        count += 1
    yield stop_v


def by_current(voc_v: float, step_v: float, most_a: float, step_a: float, floor_a: float) -> Sweep:
    """Doubles the current until the panel has no more, then halves each gap that is wider than `step_v`.

    Even steps of current would jump over the flat parts of the curve, at whose corners the maxima are.
    """
    found = [(voc_v, 0.0)]
    asked_a = min(max(_FIRST_A, 4 * floor_a), most_a)
    while True:
        voltage_v, current_a = yield asked_a
        if current_a < 0.9 * asked_a - floor_a:
            found.append((voltage_v, current_a))
            break
        found.append((voltage_v, asked_a))
        if asked_a >= most_a:
            break
        asked_a = min(2 * asked_a, most_a)
    finest_a = max(_FINEST_SHARE * found[-1][1], 1.5 * step_a)
    done = found.pop(0)
    while found:
        if done[0] - found[0][0] > step_v and found[0][1] - done[1] > finest_a:
            asked_a = round(round((done[1] + found[0][1]) / 2 / step_a) * step_a, 9)
            voltage_v, _ = yield asked_a
            found.insert(0, (voltage_v, asked_a))
        else:
            done = found.pop(0)


def light_changed(curve: Sequence[Point], before_a: float, after_a: float, floor_a: float) -> bool:
    """The two currents were read at one setpoint near short circuit, where current follows light."""
    margin_a = _LIGHT_SHARE * max(before_a, after_a) + floor_a
    if abs(after_a - before_a) > margin_a:
        return True
    # A cloud that came and went leaves a dent. In steady light, shaded or not, current only falls as voltage rises.
    least_a = float("inf")
    for _, current_a in sorted(curve, key=lambda point: (point[0], -point[1])):
        if current_a > least_a + margin_a:
            return True
        least_a = min(least_a, current_a)
    return False
