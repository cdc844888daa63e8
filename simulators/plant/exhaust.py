"""From burnt fuel to what leaves the tailpipe."""

import math
from typing import NamedTuple

from simulators.plant.engine import Engine
from simulators.plant.maths import greater, lesser


class Species(NamedTuple):
    """Amounts in mol, flows in mol/s, or mole fractions. THC counts carbon atoms and includes methane."""

    co2: float = 0.0
    co: float = 0.0
    thc: float = 0.0
    ch4: float = 0.0
    nox: float = 0.0


class _Indices(NamedTuple):
    """Engine-out mol per mol of fuel carbon, and the share that slips through warm aftertreatment."""

    co: float
    thc: float
    nox: float
    co_slip: float
    thc_slip: float
    nox_slip: float
    methane_share: float
    light_off_c: float
    pn: float  # particles a gram of fuel, behind the filter
    pm: float  # mg a gram of fuel


_SPARK = _Indices(0.045, 0.012, 0.0075, 0.022, 0.006, 0.009, 0.12, 250.0, 1.6e9, 0.005)
_COMPRESSION = _Indices(0.007, 0.0025, 0.0022, 0.02, 0.05, 0.07, 0.25, 180.0, 3e8, 0.004)
_NOTHING = Species()


class Exhaust:
    def __init__(self, engine: Engine, factors: dict[str, float]) -> None:
        self._engine = engine
        fuel = engine.spec.fuel
        base = _COMPRESSION if fuel.compression_ignition else _SPARK
        self._indices = base._replace(**{name: getattr(base, name) * by for name, by in factors.items()})
        self._g_per_mol = fuel.g_per_mol_carbon
        self._gas_per_carbon = 1 + fuel.hydrogen / 2 + 0.7905 * fuel.mol_air_per_mol_carbon
        self._catalyst_c = engine.coolant_c
        self.flow = _NOTHING
        self.particles_per_s = self.soot_mg_s = 0.0
        self.enrichment = 1.0  # of CO, for a fault
        self.gas_mol_s = 0.0  # burnt gas. Excess air is the same air that dilutes it.

    def step(self, step_s: float) -> None:
        engine, indices = self._engine, self._indices
        fuel_g_s = engine.fuel_g_s
        self._catalyst_c += lesser(step_s * (0.016 * fuel_g_s + 0.0005), 1.0) * (
            (620.0 if fuel_g_s else engine.coolant_c) - self._catalyst_c
        )
        if not fuel_g_s:
            self.flow, self.gas_mol_s, self.particles_per_s, self.soot_mg_s = _NOTHING, 0.0, 0.0, 0.0
            return
        carbon = fuel_g_s / self._g_per_mol
        unlit = 1 / (1 + math.exp((self._catalyst_c - indices.light_off_c) / 18))
        rich = 1 + greater(50.0 - engine.coolant_c, 0.0) / 40
        hard = 0.5 + 1.5 * engine.load
        co = carbon * lesser(indices.co * rich * (unlit + indices.co_slip * hard) * self.enrichment, 0.7)
        thc = carbon * indices.thc * rich * (unlit + indices.thc_slip)
        nox = carbon * indices.nox * hard * (0.6 * unlit + indices.nox_slip)
        self.flow = Species(carbon - co - thc, co, thc, thc * indices.methane_share, nox)
        self.gas_mol_s = carbon * self._gas_per_carbon
        self.particles_per_s = fuel_g_s * indices.pn * hard * rich**3
        self.soot_mg_s = fuel_g_s * indices.pm * hard * rich
