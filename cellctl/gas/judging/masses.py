"""Steps 1 and 2 of Table A7/1, and mass emissions second by second."""

import math
from collections.abc import Sequence

import numpy as np

from cellctl.chassis.judging.signals import device_setting, longest_gap_s, sound_signal
from cellctl.chassis.judging.trace import Driven
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import DrivenPhase
from cellctl.gas.judging.bags import Bags
from cellctl.gas.judging.signals import cvs_volume_m3, measured_gases
from cellctl.gas.results import AgainstBags, Concentrations, CycleMasses, LessBackground, Period, PhaseMasses
from cellctl.regulation import emissions as rule
from cellctl.regulation.air import specific_humidity_g_kg
from cellctl.regulation.emissions import Gases
from cellctl.regulation.numbers import Floats, round_half_up
from cellctl.regulation.trace import gaps
from cellctl.sdk import Run, Signal

PER_KM = ("co2_g_km", "co_g_km", "thc_g_km", "ch4_g_km", "nmhc_g_km", "nox_g_km", "pn_per_km")
_MAX_GAP_S = 1.0
_SLOW_GAP_S = 10.0
_CLEAN_S = 3.0


def _mean(signal: Signal, start_s: float, end_s: float) -> float:
    return math.nan if gaps(*signal, start_s, end_s, _SLOW_GAP_S) else signal.between(start_s, end_s).mean()


class Masses:
    def __init__(self, run: Run, plan: ChassisPlan) -> None:
        self._run, self._rules, fuel = run, plan.type1, plan.car.reference_fuel
        self.gases = measured_gases(run)
        self._continuous_hc = fuel.is_diesel
        # In the dilution factor, a gas that the bench lacks counts as none. Each is a few thousandths of the CO2.
        self._unmeasured = {gas: 0.0 for gas in Gases._fields if gas not in self.gases}
        self._hydrocarbon_g_l = self._rules.hydrocarbon_g_l.get(str(plan.car.fuel), fuel.hydrocarbon_g_l)
        self._stoichiometric_pct = self._rules.stoichiometric_co2_pct.get(fuel.family, fuel.stoichiometric_co2_pct)
        self._methane_response = device_setting(run, "analyser", "methane_response")
        self._delay_s = device_setting(run, "analyser", "delay_s")
        time_s, volume_m3 = cvs_volume_m3(run)
        self.litres_per_m3 = rule.standard_volume_l(
            1000.0, 273.15, 101.325, self._rules.reference_k, self._rules.reference_kpa
        )
        self._volume_l = Signal(time_s, volume_m3 * self.litres_per_m3)
        self._air = [run.signal("ambient", name) for name in ("temperature_c", "humidity_pct", "pressure_kpa")]

    def phases(self, driven: Driven, bags: Bags) -> list[PhaseMasses]:
        return [
            self._phase(phase, driven.start_s, bags.gases(pair, "sample"), bags.gases(pair, "background"))
            for pair, phase in enumerate(driven.results.phases, 1)
        ]

    def _phase(self, phase: DrivenPhase, zero_s: float, sample: Gases, background: Gases) -> PhaseMasses:
        start_s, end_s, distance_km = (
            zero_s + phase.start_s,
            zero_s + phase.end_s,
            phase.distance_km or math.nan,
        )
        steps_l = self._steps_l(start_s, end_s)[1]
        volume_l = float(steps_l.sum()) if (steps_l >= 0).all() and steps_l.any() else math.nan
        bag_thc_ppmc = sample.thc_ppmc
        if self._continuous_hc:  # §3.2.2
            sample = sample._replace(thc_ppmc=self.tunnel_mean("thc_ppmc", start_s, end_s))
        air = [_mean(signal, start_s, end_s) for signal in self._air]
        humidity_g_kg = float(specific_humidity_g_kg(*map(np.array, air)))
        dilution = rule.dilution_factor(self._stoichiometric_pct, sample._replace(**self._unmeasured))
        kh = rule.nox_humidity_factor(humidity_g_kg)
        if self._rules.round_factors:
            dilution, kh = round_half_up(dilution, 2), round_half_up(kh, 2)
        corrected = rule.less_background(sample, background, dilution)
        masses_g = rule.masses_g(volume_l, corrected, self._hydrocarbon_g_l, kh, self._methane_response)
        temperature_c, humidity_pct, pressure_kpa = air
        return PhaseMasses(
            name=phase.name,
            start_s=phase.start_s,
            end_s=phase.end_s,
            distance_km=distance_km,
            vmix_l=volume_l,
            temperature_c=temperature_c,
            humidity_pct=humidity_pct,
            pressure_kpa=pressure_kpa,
            humidity_g_kg=humidity_g_kg,
            dilution_factor=dilution,
            kh=kh,
            sample=Concentrations(**sample._asdict()),
            bag_thc_ppmc=bag_thc_ppmc,
            background=Concentrations(**background._asdict()),
            corrected=LessBackground(
                **corrected._asdict(), nmhc_ppmc=rule.nmhc_ppmc(corrected, self._methane_response)
            ),
            mass_g=masses_g,
            co2_g_km=masses_g["co2"] / distance_km,
            co_g_km=masses_g["co"] / distance_km,
            thc_g_km=masses_g["thc"] / distance_km,
            ch4_g_km=masses_g["ch4"] / distance_km,
            nmhc_g_km=masses_g["nmhc"] / distance_km,
            nox_g_km=masses_g["nox"] / distance_km,
            pn_per_km=self._particles_per_km(start_s, end_s, volume_l, distance_km),
        )

    def tunnel_mean(self, gas: str, start_s: float, end_s: float) -> float:
        return self._flow_weighted("analyser", gas, start_s, end_s, self._delay_s)

    def _steps_l(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """The middle of each tenth of a second, and the volume that passed in it."""
        edges_s = np.linspace(start_s, end_s, max(round(10 * (end_s - start_s)), 1) + 1)
        volume_l = self._volume_l.between(start_s - 2 * _MAX_GAP_S, end_s + 2 * _MAX_GAP_S)
        return (edges_s[1:] + edges_s[:-1]) / 2, np.diff(volume_l.at(edges_s, _MAX_GAP_S))

    def _flow_weighted(self, device: str, channel: str, start_s: float, end_s: float, delay_s: float) -> float:
        """§3.2.1.1.4"""
        time_s, steps_l = self._steps_l(start_s, end_s)
        max_gap_s = longest_gap_s(self._run, device)
        near_s = start_s + delay_s - 2 * max_gap_s, end_s + delay_s + 2 * max_gap_s
        values = sound_signal(self._run, device, channel).between(*near_s).at(time_s + delay_s, max_gap_s)
        return float(values @ steps_l / steps_l.sum()) if steps_l.sum() > 0 else math.nan

    def _particles_per_km(self, start_s: float, end_s: float, volume_l: float, distance_km: float) -> float:
        if "particles" not in self._run.channels:
            return math.nan
        delay_s, factor = (device_setting(self._run, "particles", key) for key in ("delay_s", "calibration_factor"))
        mean_per_cm3 = self._flow_weighted("particles", "concentration_per_cm3", start_s, end_s, delay_s)
        return rule.particles_per_km(volume_l, mean_per_cm3, factor, distance_km)

    def second_by_second(self, zero_s: float, phases: list[PhaseMasses]) -> dict[str, Floats]:
        """In g/s, with each concentration moved back by the analysers' delay to meet its flow."""
        return self._rates(zero_s, [(phase.end_s, phase.background.gases, phase.kh) for phase in phases])

    def without_bags(self, start_s: float, end_s: float) -> dict[str, Floats]:
        """The same in run time, with the tunnel's air before the start in place of the background bags."""
        clean_s = start_s + self._delay_s - _CLEAN_S - 1, start_s + self._delay_s - 1
        means = [self._run.signal("analyser", gas).between(*clean_s).mean() for gas in Gases._fields]
        air = [signal.between(start_s, end_s).mean() for signal in self._air]
        kh = rule.nox_humidity_factor(float(specific_humidity_g_kg(*map(np.array, air))))
        rates = self._rates(
            start_s, [(end_s - start_s + 1e-6, Gases(*np.nan_to_num(means)), 1.0 if math.isnan(kh) else kh)]
        )
        return rates | {"time_s": start_s + rates["time_s"]}

    def _rates(self, zero_s: float, phases: list[tuple[float, Gases, float]]) -> dict[str, Floats]:
        """Each phase is its end, its background and its KH."""
        time_s, steps_l = self._steps_l(zero_s, zero_s + int(phases[-1][0]))
        of_phase = np.searchsorted([end_s for end_s, *_ in phases], time_s - zero_s)
        near_s = time_s[0] + self._delay_s - 2 * _MAX_GAP_S, time_s[-1] + self._delay_s + 2 * _MAX_GAP_S
        signals = (self._run.signal("analyser", gas).between(*near_s) for gas in Gases._fields)
        sample = np.array([signal.at(time_s + self._delay_s, _MAX_GAP_S) for signal in signals])
        *background, kh = np.array([[*gases, kh] for _, gases, kh in phases], dtype=float)[of_phase].T
        carbon = Gases(*sample)._replace(**self._unmeasured)
        exhaust_share = (carbon.co2_pct + (carbon.co_ppm + carbon.thc_ppmc) * 1e-4) / self._stoichiometric_pct  # 1/DF
        corrected = Gases(*(sample - np.array(background) * (1 - exhaust_share)))
        per_litre_g = rule.masses_g(1.0, corrected, self._hydrocarbon_g_l, kh, self._methane_response)
        masses_g = {gas: steps_l * mass_g for gas, mass_g in per_litre_g.items()}
        seconds = {f"{gas}_g_s": np.reshape(masses_g[gas], (-1, 10)).sum(axis=1) for gas in ("co2", "co", "thc", "nox")}
        return {"time_s": np.arange(len(time_s) // 10) + 0.5, **seconds}

    def against_bags(self, zero_s: float, phases: list[PhaseMasses]) -> dict[str, AgainstBags]:
        """A diagnostic only: no result rests on it."""
        found = {}
        for name, rates_g_s in list(self.second_by_second(zero_s, phases).items())[1:]:
            gas, total_g = name.removesuffix("_g_s"), float(rates_g_s.sum())
            bags_g = sum(phase.mass_g[gas] for phase in phases)
            difference_pct = 100 * (total_g / (bags_g or math.nan) - 1)
            found[gas] = AgainstBags(total_g=total_g, bags_g=bags_g, difference_pct=difference_pct)
        return found


def combined(phases: Sequence[Period], pm_mg_km: float = math.nan) -> CycleMasses:
    """Step 2"""
    distances_km = [phase.distance_km for phase in phases]
    per_km = {key: rule.weighted_mean([getattr(phase, key) for phase in phases], distances_km) for key in PER_KM}
    changes_wh = [phase.battery_change_wh for phase in phases if phase.battery_change_wh is not None]
    return CycleMasses(
        distance_km=sum(distances_km),
        vmix_l=sum(phase.vmix_l for phase in phases),
        **per_km,
        pm_mg_km=pm_mg_km,
        battery_change_wh=sum(changes_wh) if changes_wh else None,
    )
