"""Mass emissions and the state of the bags, while a cycle is driven. No result rests on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.judging.signals import longest_gap_at
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.steps.tap import GapWatch
from cellctl.instruments import ANALYSER, CVS
from cellctl.regulation import emissions as rule
from cellctl.regulation.air import specific_humidity_g_kg
from cellctl.regulation.emissions import Gases
from cellctl.sdk import Device, Sheet, figure
from drivers.weather import AIR

_EVERY_S = 1.0
_SHOWN_EVERY = 2
_LEAST_KM = 0.1
_TAB = "Live emissions"
_GASES = {"co2": ("CO2", "g", 1), "co": ("CO", "mg", 1000), "thc": ("THC", "mg", 1000), "nox": ("NOx", "mg", 1000)}
_NOTE = "From the tunnel, less its air before the start. The results come from the bags."


def show_bags(cell: ChassisCell, phases: Sequence[str], read: int = 0, now: str = "") -> None:
    """Once all are filled: `read` pairs have been analysed, and the next is `now`."""
    states = ["analysed"] * read + [now or "filled"] + ["filled"] * len(phases)
    _show_bags(cell, phases, states)


def _show_bags(cell: ChassisCell, phases: Sequence[str], states: Sequence[str]) -> None:
    rows = [(f"{pair}: {phase}", state) for pair, (phase, state) in enumerate(zip(phases, states, strict=False), 1)]
    cell.show(Sheet("Bag pairs", ("Bag pair", "State"), rows, tab=_TAB))


@dataclass
class _Total:
    mass_g: float = 0.0
    distance_km: float = 0.0  # over which it was measured
    missed_s: float = 0.0


class LiveMasses:
    def __init__(self, cell: ChassisCell, plan: ChassisPlan, with_bags: bool = False) -> None:
        self._cell, self._plan, self._with_bags = cell, plan, with_bags
        self._analyser, self._cvs = cell.device(ANALYSER), cell.device(CVS)
        self._fuel = plan.car.reference_fuel
        self._background = Gases(*[0.0] * len(Gases._fields))
        self._kh = 1.0
        self._seen_s = self._volume_m3 = math.nan
        measured = {channel.partition("_")[0] for channel in self._analyser.driver.gases}
        self._totals = {gas: _Total() for gas in _GASES if gas in measured}
        self._updates = 0
        self._gaps: dict[str, GapWatch] = {}
        self._filled: set[float] = set()

    @staticmethod
    def can_be_known(cell: ChassisCell, plan: ChassisPlan) -> bool:
        return bool(cell.analyser and cell.cvs and plan.car.fuel and plan.car.powertrain != "pev")

    def update(self, time_s: float) -> None:
        if (step_s := time_s - self._seen_s) < _EVERY_S:
            return
        sample, volume_l = self._mean_gases(step_s), self._volume_l(step_s)
        self._seen_s = time_s
        if time_s <= 0:
            self._background, self._kh = Gases(*np.nan_to_num(sample).tolist()), self._humidity_factor()
            return
        dilution = rule.dilution_factor(self._fuel.stoichiometric_co2_pct, Gases(*(c if c == c else 0 for c in sample)))
        corrected = rule.less_background(sample, self._background, dilution)
        masses_g = rule.masses_g(volume_l, corrected, self._fuel.hydrocarbon_g_l, self._kh, 1.0)
        step_km = max(0.0, self._cell.dyno.value("speed_kmh")) * step_s / 3600
        for gas, total in self._totals.items():
            if math.isnan(masses_g[gas]):
                total.missed_s += step_s
            else:
                total.mass_g += masses_g[gas]
                total.distance_km += step_km
        if self._with_bags:
            self._watch_gaps()
        if self._updates % _SHOWN_EVERY == 0:
            self._show({gas: masses_g[gas] / step_s for gas in _GASES})
        self._updates += 1

    def _mean_gases(self, step_s: float) -> Gases:
        since_s = self._cell.now_s() + self._cell.log.zero_s - (step_s if step_s > 0 else _EVERY_S)
        samples = [values for _, values in self._analyser.acquirer.since(since_s)] or [self._analyser.acquirer.fresh()]
        return Gases(*(sum([each.get(gas, math.nan) for each in samples]) / len(samples) for gas in Gases._fields))

    def _volume_l(self, step_s: float) -> float:
        if self._cvs.driver.shows("flow_m3_min"):
            return self._cvs.value("flow_m3_min") * step_s * 1000 / 60
        before_m3, self._volume_m3 = self._volume_m3, self._cvs.value("volume_m3")
        return 1000 * (self._volume_m3 - before_m3) if self._volume_m3 >= before_m3 else math.nan

    def _humidity_factor(self) -> float:
        ambient = self._cell.ambient
        air = [np.array(ambient.value(name) if ambient else math.nan) for name in AIR]
        kh = rule.nox_humidity_factor(float(specific_humidity_g_kg(*air)))
        return kh if math.isfinite(kh) else 1.0

    def _watch_gaps(self) -> None:
        """Particles, and a diesel's hydrocarbons, are summed from the tunnel. No bag makes up for a gap in them."""
        cell = self._cell
        if cell.particles and self._has_gap(cell.particles, "concentration_per_cm3"):
            cell.lose("particles.recorded", "Particles were not counted throughout")
        if self._fuel.is_diesel and "thc" in self._totals and self._has_gap(self._analyser, "thc_ppmc"):
            cell.lose("emissions.complete", "A diesel's hydrocarbons are missing for a part of the cycle")

    def _has_gap(self, device: Device[Any, Any], channel: str) -> bool:
        if channel not in self._gaps:
            from_s = self._cell.board.cue.start_s + device.entry.delay_s
            self._gaps[channel] = GapWatch(self._cell, device, [channel], from_s)
        return self._gaps[channel].longest_s() > longest_gap_at(device.entry.rate_hz) + 1e-3

    def _show(self, rates_g_s: dict[str, float]) -> None:
        rows = []
        for gas, total in self._totals.items():
            name, unit, scale = _GASES[gas]
            g_km = total.mass_g / total.distance_km if total.distance_km > _LEAST_KM else math.nan
            sums = (figure(scale * each, ".1f") for each in (total.mass_g, g_km))
            rows.append((f"{name}, {unit}", figure(scale * rates_g_s[gas], ".2f"), *sums))
        missed_s = max((total.missed_s for total in self._totals.values()), default=0.0)
        notes = [_NOTE, f"Up to {missed_s:.0f} s are missing from the sums."] if missed_s else [_NOTE]
        self._cell.show(Sheet("Mass emissions", ("", "per second", "so far", "per km"), rows, notes=notes, tab=_TAB))
        if self._with_bags:
            phases = [phase.name for phase in self._plan.cycle.phases]
            _show_bags(self._cell, phases, [self._state_of(pair) for pair in range(1, len(phases) + 1)])

    def _state_of(self, pair: int) -> str:
        """As the CVS shows it, and else by the clock."""
        if not self._cvs.driver.shows("bag_pair"):
            phase = self._plan.cycle.phases[pair - 1]
            return (
                "due later" if self._seen_s < phase.start_s else "due now" if self._seen_s < phase.end_s else "was due"
            )
        if not math.isnan(filling := self._cvs.value("bag_pair")):
            self._filled.add(filling)
        return "filling" if pair == filling else "filled" if pair in self._filled else "empty"
