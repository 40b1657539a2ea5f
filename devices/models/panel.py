"""Solar panels: the single-diode model, and a curve that somebody measured."""

from collections.abc import Callable, Iterable
from math import exp, expm1, inf, isfinite, log1p, pi, sin

from devices.models.curve import interpolate

# The share of full sun, from the seconds since the start.
Light = Callable[[float], float]

# Crystalline silicon, in units of Voc and Isc. They give a fill factor of 0.75.
_DIODE_V = 1 / 19
_SERIES_OHM = 0.05
_SHUNT_OHM = 120.0


def daylight(start_h: float = 6.0, sunrise_h: float = 6.0, sunset_h: float = 18.0) -> Light:
    """Cloudless days, from this hour of the first: full sun at midday, and none at night."""
    if not 0 <= sunrise_h < sunset_h <= 24:
        raise ValueError(
            f"sunrise ({sunrise_h:g} h) must come before sunset ({sunset_h:g} h) on the same day"
        )

    def light(elapsed_s: float) -> float:
        share_of_day = ((start_h + elapsed_s / 3600) % 24 - sunrise_h) / (sunset_h - sunrise_h)
        return sin(pi * share_of_day) if 0 < share_of_day < 1 else 0.0

    return light


class Panel:
    """`voc_v` and `isc_a` hold in full sun."""

    temperature_c: float | None = None

    def __init__(self, voc_v: float, isc_a: float, light: Light | None = None) -> None:
        if not (0 < voc_v < inf and 0 < isc_a < inf):
            raise ValueError(f"a panel's Voc and Isc must be above 0, not {voc_v:g} V and {isc_a:g} A")
        self.voc_v = voc_v
        self.isc_a = isc_a
        self.light = light
        self.elapsed_s = 0.0
        self._diode_v = _DIODE_V * voc_v
        self._series_ohm = _SERIES_OHM * voc_v / isc_a
        self._shunt_ohm = _SHUNT_OHM * voc_v / isc_a
        self._full_sun_a = isc_a * (1 + _SERIES_OHM / _SHUNT_OHM)
        self._saturation_a = (self._full_sun_a - isc_a / _SHUNT_OHM) / expm1(1 / _DIODE_V)
        self.step(0.0, 0.0)

    def voltage_at(self, current_a: float) -> float:
        junction_v = self._junction_v(self._photo_a + current_a, 1 / self._shunt_ohm)
        # Asked for more than it has, its bypass diodes conduct.
        return max(0.0, junction_v + current_a * self._series_ohm)

    def current_at(self, voltage_v: float) -> float:
        siemens = 1 / self._shunt_ohm + 1 / self._series_ohm
        junction_v = self._junction_v(self._photo_a + voltage_v / self._series_ohm, siemens)
        return (voltage_v - junction_v) / self._series_ohm

    def step(self, current_a: float, dt_s: float) -> None:
        self.elapsed_s += dt_s
        self._photo_a = self._full_sun_a * (max(0.0, self.light(self.elapsed_s)) if self.light else 1.0)

    def _junction_v(self, total_a: float, siemens: float) -> float:
        """The voltage at which the diode and a conductance beside it share this current."""
        if total_a <= 0.0:
            return total_a / siemens
        # Either alone would need more, and from above Newton's method cannot miss on this convex curve.
        voltage_v = min(total_a / siemens, self._diode_v * log1p(total_a / self._saturation_a))
        for _ in range(50):
            diode_a = self._saturation_a * exp(voltage_v / self._diode_v)
            excess_a = diode_a - self._saturation_a + voltage_v * siemens - total_a
            change_v = excess_a / (diode_a / self._diode_v + siemens)
            voltage_v -= change_v
            if change_v < 1e-12:
                break
        return voltage_v


class MeasuredPanel:
    """Straight lines through measured (V, A) points, in any order. Generated current is positive in them."""

    temperature_c: float | None = None

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        measured = sorted(points, key=lambda point: (point[0], -point[1]))
        if not all(isfinite(voltage_v) and isfinite(current_a) for voltage_v, current_a in measured):
            raise ValueError("a panel's curve has a point that is not a number")
        generating = [point for point in measured if point[0] >= 0 and point[1] > 0]
        if len({voltage_v for voltage_v, _ in generating}) < 2:
            raise ValueError("a panel's curve needs positive current at two or more positive voltages")
        self._curve = _ending_at_open_circuit(generating, measured)
        self.isc_a = self._curve[0][1]
        self.voc_v = self._curve[-1][0]
        # Nothing is measured beyond Voc, where a panel conducts like any diode.
        self._forward_ohm = _SERIES_OHM * self.voc_v / max(current_a for _, current_a in generating)
        # Noise makes the current dip here and there. From open circuit, a load meets only the record highs.
        self._inverse = [(0.0, self.voc_v)]
        for (low_v, low_a), (high_v, high_a) in zip(self._curve[-2::-1], self._curve[::-1], strict=False):
            if low_a > (record_a := self._inverse[-1][0]):
                if high_a < record_a:
                    share = (record_a - high_a) / (low_a - high_a)
                    self._inverse.append((record_a * (1 + 1e-12), high_v + (low_v - high_v) * share))
                self._inverse.append((low_a, low_v))

    def voltage_at(self, current_a: float) -> float:
        if current_a > 0.0:
            return self.voc_v + current_a * self._forward_ohm
        return interpolate(self._inverse, -current_a) if -current_a <= self._inverse[-1][0] else 0.0

    def current_at(self, voltage_v: float) -> float:
        if voltage_v > self.voc_v:
            return (voltage_v - self.voc_v) / self._forward_ohm
        return -interpolate(self._curve, voltage_v)

    def step(self, current_a: float, dt_s: float) -> None:
        """The light stays as it was measured."""


def _ending_at_open_circuit(
    generating: list[tuple[float, float]], measured: list[tuple[float, float]]
) -> list[tuple[float, float]]:
    last_v, last_a = generating[-1]
    if beyond := [point for point in measured if point[0] >= last_v and point[1] <= 0]:
        other_v, other_a = beyond[0]
    else:
        other_v, other_a = next(point for point in reversed(generating) if point[0] < last_v)
    # A curve that stops short goes on along its last slope, but not far.
    reach_v = (other_v - last_v) * last_a / (last_a - other_a) if other_a != last_a else 0.0
    if not beyond:
        reach_v = min(reach_v, 0.02 * last_v)
    return [*generating, (last_v + max(reach_v, 1e-6), 0.0)]
