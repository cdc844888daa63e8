"""A vehicle file as the plant needs it. What the file leaves out is filled in with ordinary values."""

from cellctl.config.vehicle import Vehicle
from simulators.plant.spec import FUELS, CarSpec, EngineSpec, TractionSpec

_USABLE_WH = {"novc-hev": 1300.0, "ovc-hev": 9000.0, "pev": 40_000.0}
_SUSTAINED = {"novc-hev": 0.5, "ovc-hev": 0.12}
_ORDINARY_WH_KM = 150.0
_LAST_STOP_WH_KG = 0.023  # above the sustained level: where a preconditioning WLTC leaves the charge


def car_spec(vehicle: Vehicle, axles: int, charge_sustaining: bool = False) -> CarSpec:
    f0, f1, f2 = vehicle.target_load
    return CarSpec(
        engine=_engine(vehicle),
        traction=None if vehicle.powertrain == "ice" else _traction(vehicle, charge_sustaining),
        mass_kg=vehicle.test_mass_kg,
        rolling_mass_kg=vehicle.m_r_kg * axles / 2,
        road_load=(f0, f1, f2),
        loss=vehicle.simulation.loss or (0.45 * f0, 0.7 * f1, 0.02 * f2),
        vin=vehicle.simulation.vin or vehicle.vin or "SMLCELLCTL0000000",
        extended_can_ids=vehicle.simulation.extended_can_ids,
        battery_drain_a=vehicle.simulation.battery_drain_a,
        trouble_codes=tuple(vehicle.simulation.trouble_codes),
        emission_factors={str(name): factor for name, factor in vehicle.simulation.emissions.items()},
    )


def _engine(vehicle: Vehicle) -> EngineSpec:
    engine, gearbox = vehicle.engine, vehicle.gearbox
    idle_rpm, rated_rpm = (engine.idle_rpm, engine.rated_rpm) if engine else (800.0, 5500.0)
    ordinary = [(800.0, 0.08), (2000.0, 0.42), (4500.0, 0.92), (5500.0, 1.0), (6300.0, 0.9)]
    full_load = engine.full_load if engine else [(rpm, share * vehicle.rated_power_kw) for rpm, share in ordinary]
    steps = (5, 2.8, 1.9, 1.4, 1.05, 0.8)
    ratios = gearbox.ratios_rpm_per_kmh or [rated_rpm / vehicle.max_speed_kmh * step for step in steps]
    fuel = FUELS[vehicle.fuel or "petrol-e10"]
    return EngineSpec(fuel, idle_rpm, rated_rpm, tuple(full_load), tuple(ratios), gearbox.kind == "manual")


def _traction(vehicle: Vehicle, charge_sustaining: bool) -> TractionSpec:
    """It comes charged, unless it is a hybrid that comes for its charge-sustaining test."""
    battery, wanted, sustained = vehicle.battery, vehicle.simulation, _SUSTAINED.get(vehicle.powertrain)
    by_range_wh = _ORDINARY_WH_KM * (battery.estimated_range_km or 0.0)
    usable_wh = wanted.battery_wh or battery.usable_energy_wh or by_range_wh or _USABLE_WH[vehicle.powertrain]
    charge = 1.0
    if sustained and (charge_sustaining or vehicle.powertrain == "novc-hev"):
        charge = min(sustained + _LAST_STOP_WH_KG * vehicle.test_mass_kg / usable_wh, 1.0)
    charge = charge if wanted.charge_pct is None else wanted.charge_pct / 100
    nominal_v = max(battery.nominal_voltages_v, default=0.0)
    return TractionSpec(usable_wh, nominal_v if nominal_v > 100 else 350.0, vehicle.rated_power_kw, charge, sustained)
