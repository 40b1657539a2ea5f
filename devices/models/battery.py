"""A battery of equal cells as one equivalent circuit: a resting voltage, a resistance and two RC pairs."""

from functools import cache
from math import exp, expm1, inf

from devices.models.chemistries import ROWS_PER_SOC, find_chemistry
from devices.models.curve import interpolate

_LOWEST_SOC, _HIGHEST_SOC = -0.1, 1.2
_LONGEST_LOOK_AHEAD_S = 300.0
# At this C rate the droop has half its strength, which is why slow charges show next to no -ΔV.
_HALF_DROOP_RATE = 0.5
# Capacity comes back while discharging below this state of charge, by this share of what is left to gain.
_DEEP_SOC = 0.2
_RECOVERY_PER_SOC = 2.9
_BEST_RECOVERED_HEALTH = 0.92
_WORST_HEALTH = 0.01


@cache
def _table(name: str) -> list[tuple[float, ...]]:
    """For each row, every curve as an intercept and a slope over the state of charge."""
    chemistry = find_chemistry(name)
    curves = (chemistry.rest_v, chemistry.wasted, chemistry.charging_ohm_ah, chemistry.discharging_ohm_ah)
    rows = []
    for index in range(round((_HIGHEST_SOC - _LOWEST_SOC) * ROWS_PER_SOC) + 1):
        soc = _LOWEST_SOC + index / ROWS_PER_SOC
        row: list[float] = []
        for curve in curves:
            value = interpolate(curve, soc)
            slope = (interpolate(curve, soc + 1 / ROWS_PER_SOC) - value) * ROWS_PER_SOC
            row += (value - slope * soc, slope)
        rows.append(tuple(row))
    return rows


class Battery:
    """`health` is the share of its rated capacity that it has now, and `soc` how full that is.

    `resistance_ohm` is the ohmic resistance of the whole battery; the fast polarisation scales with it.
    """

    # With this many attributes, slots make a step markedly faster.
    __slots__ = (
        "_ahead_h", "_best_health", "_cell", "_cooling_share", "_dt_h", "_dt_s", "_empty_soc",
        "_fast_ahead", "_fast_ohm_ah", "_fast_share", "_fast_v", "_full_soc", "_k_per_w", "_kept",
        "_ohmic_ohm_ah", "_open_v", "_rate", "_rest_v", "_row", "_rows", "_slow_ahead", "_slow_share",
        "_slow_v", "_soc", "ambient_c", "capacity_ah", "cells", "chemistry", "fade_per_cycle", "health",
        "resistance_ohm", "temperature_c",
    )  # fmt: skip

    def __init__(
        self,
        chemistry: str,
        cells: int,
        capacity_ah: float,
        *,
        soc: float = 0.5,
        ambient_c: float = 22.0,
        resistance_ohm: float | None = None,
        health: float | None = None,
        fade_per_cycle: float | None = None,
        fast_polarisation: bool = True,
    ) -> None:
        self._cell = cell = find_chemistry(chemistry)
        self.chemistry = chemistry
        self.cells = cells
        self.capacity_ah = capacity_ah
        self.health = cell.health if health is None else health
        self.fade_per_cycle = cell.fade_per_cycle if fade_per_cycle is None else fade_per_cycle
        self.ambient_c = ambient_c
        self.temperature_c = ambient_c
        for name, value in (("cell count", cells), ("capacity", capacity_ah), ("health", self.health)):
            if not 0 < value < inf:
                raise ValueError(f"a battery's {name} must be above 0, not {value:g}")
        for name, value in (("state of charge", soc), ("fade per cycle", self.fade_per_cycle)):
            if not 0 <= value <= 1:
                raise ValueError(f"a battery's {name} must be from 0 to 100 %, not {value * 100:g} %")
        usual_ohm = cell.ohmic_ohm_ah * cells / capacity_ah
        self.resistance_ohm = usual_ohm if resistance_ohm is None else resistance_ohm
        if not 0 < self.resistance_ohm < inf:
            raise ValueError(f"a battery's resistance must be above 0 Ω, not {self.resistance_ohm:g} Ω")

        self._rows = _table(chemistry)
        self._ohmic_ohm_ah = cell.ohmic_ohm_ah * self.resistance_ohm / usual_ohm
        self._fast_ohm_ah = cell.fast_ohm_ah * min(1.0, self.resistance_ohm / usual_ohm) * fast_polarisation
        self._empty_soc, self._full_soc = cell.rest_v[0][0], cell.rest_v[-1][0]
        self._best_health = min(self.health + cell.recoverable, _BEST_RECOVERED_HEALTH)
        self._fast_v = self._slow_v = 0.0
        self._set_step(0.0)
        self.soc = soc

    @property
    def soc(self) -> float:
        return self._soc

    @soc.setter
    def soc(self, soc: float) -> None:
        self._soc = soc = min(max(soc, self._empty_soc), self._full_soc)
        self._row = row = self._rows[int((soc - _LOWEST_SOC) * ROWS_PER_SOC)]
        self._rest_v = row[0] + row[1] * soc
        self._rate = 0.0
        self.step(0.0, 0.0)

    def voltage_at(self, current_a: float) -> float:
        return self._open_v + self.resistance_ohm * current_a

    def current_at(self, voltage_v: float) -> float:
        """The current that ends at this voltage after another step as long as the last.

        The current that gives the voltage right now would overshoot in a long step, and CV would ring.
        """
        open_v, ohm = self.line_ahead()
        return (voltage_v - open_v) / ohm

    def line_ahead(self) -> tuple[float, float]:
        """The open-circuit voltage and the resistance that describe it at the end of the next step."""
        rate, soc, row = self._rate, self._soc, self._row
        per_rate = self._ahead_h / self.health
        slope = row[1]
        if not -0.001 < (reach := rate * per_rate) < 0.001:
            # A long step can run from the flat of the curve into a knee.
            slope = max(slope, (interpolate(self._cell.rest_v, soc + reach) - self._rest_v) / reach)
        slow_ohm_ah = row[4] + row[5] * soc if rate > 0.0 else row[6] + row[7] * soc
        slow_ohm_ah /= 1.0 + slow_ohm_ah * abs(rate) / self._cell.slow_limit_v
        fast, slow = self._fast_ahead, self._slow_ahead
        ohm_ah = self._ohmic_ohm_ah + slope * per_rate + fast * self._fast_ohm_ah + slow * slow_ohm_ah
        cells = self.cells
        return self._open_v - cells * (
            fast * self._fast_v + slow * self._slow_v
        ), ohm_ah * cells / self.capacity_ah

    def step(self, current_a: float, dt_s: float) -> None:
        if dt_s != self._dt_s:
            self._set_step(dt_s)
        cell, row, before = self._cell, self._row, self._soc
        self._rate = rate = current_a / self.capacity_ah
        moved = rate * self._dt_h / self.health
        if rate > 0.0:
            wasted = row[2] + row[3] * before
            # Implicit in the wasted share, so that a long step cannot jump over full.
            soc = before + moved * (1.0 - wasted) / (1.0 + moved * row[3])
            if soc > self._full_soc:
                soc = self._full_soc
            pull_v = rate * (row[4] + row[5] * before)
            slow_v = pull_v / (1.0 + pull_v / cell.slow_limit_v)
            if cell.droop_per_k and (warmth_k := self.temperature_c - self.ambient_c) > 0.0:
                slow_v /= 1.0 + cell.droop_per_k * wasted * warmth_k * rate / (rate + _HALF_DROOP_RATE)
            stored = (soc - before) / moved if moved > 1e-12 else 1.0 - wasted
            heat_v = stored * (rate * self._ohmic_ohm_ah + self._fast_v) + (1.0 - stored) * self._rest_v
        else:
            soc = before + moved
            if soc < self._empty_soc:
                soc = self._empty_soc
            pull_v = rate * (row[6] + row[7] * before)
            slow_v = pull_v / (1.0 - pull_v / cell.slow_limit_v)
            heat_v = rate * self._ohmic_ohm_ah + self._fast_v + self._slow_v
            if self.fade_per_cycle and self.health > _WORST_HEALTH:
                self.health = max(self.health - self.fade_per_cycle * (before - soc), _WORST_HEALTH)
            if soc < _DEEP_SOC and cell.recoverable and self.health < self._best_health:
                self.health -= (self._best_health - self.health) * expm1(_RECOVERY_PER_SOC * (soc - before))
        if soc > 0.0:
            soc *= self._kept
        self._soc = soc
        self._fast_v = fast_v = self._fast_v + (rate * self._fast_ohm_ah - self._fast_v) * self._fast_share
        self._slow_v = slow_v = self._slow_v + (slow_v - self._slow_v) * self._slow_share
        settles_at_c = self.ambient_c + rate * heat_v * self._k_per_w
        self.temperature_c += (settles_at_c - self.temperature_c) * self._cooling_share
        self._row = row = self._rows[int((soc - _LOWEST_SOC) * ROWS_PER_SOC)]
        self._rest_v = rest_v = row[0] + row[1] * soc
        open_v = (rest_v + fast_v + slow_v) * self.cells
        self._open_v: float = open_v if open_v > 0.0 else 0.0

    def _set_step(self, dt_s: float) -> None:
        """Exact decays, so that no step is too long. Kept, since most steps are as long as the last."""
        cell = self._cell
        self._dt_s = dt_s
        self._dt_h = dt_s / 3600
        self._fast_share = 1.0 - exp(-dt_s / cell.fast_s)
        self._slow_share = 1.0 - exp(-dt_s / cell.slow_s)
        self._cooling_share = 1.0 - exp(-dt_s / cell.cooling_s)
        self._kept = exp(-dt_s * cell.self_discharge_per_day / 86400)
        self._k_per_w = cell.cooling_s / cell.heat_j_per_k_ah
        # One long step is a rest that was skipped, and says nothing of the next.
        usual = dt_s <= _LONGEST_LOOK_AHEAD_S
        self._ahead_h = self._dt_h * usual
        self._fast_ahead = self._fast_share * usual
        self._slow_ahead = self._slow_share * usual
