"""Every shipped limit and published constant, against the figure in its source.

A new number or flag in a rule set needs a row in RULES: its dotted key, its value, and where that is written.
"""

import pytest

from cellctl.config.cycles import load_cycle
from cellctl.config.files import SHIPPED, read_extended, read_toml, validate
from cellctl.config.rules import Limits, load_rules

OWN = "cellctl's own: the text gives no figure"
UNCONFIRMED = "not read in the source, so this only holds it still"
PINNED_ELSEWHERE = ("cross_checks.",)  # in CROSS_CHECKS

GTR15 = {
    "trace.speed_tolerance_kmh": (2.0, "Annex 6 §2.6.8.3"),
    "trace.time_tolerance_s": (1.0, "Annex 6 §2.6.8.3"),
    "trace.max_excursion_s": (1, "Annex 6 §2.6.8.3"),
    "trace.max_excursions": (10, "Annex 6 §2.6.8.3"),
    "trace.show_band": (False, "Annex 6 §2.6.8.3"),
    "trace.only_at_mode_change": (False, "Annex 6 §2.6.8.3 allows an excursion anywhere"),
    "trace.allow_unbraked_slowing": (False, "Annex 6 §2.6.8.3 has no such exception"),
    "sampling.min_rate_hz": (10, "Annex 6 §2.8.5"),
    "sampling.max_gap_s": (0.19, OWN),
    "indices.iwr_pct": ((-2.0, 4.0), "Annex 7 §7.3 a"),
    "indices.rmsse_below_kmh": (1.3, "Annex 7 §7.3 b, the wider of its two"),
    "fan.roller_speed_kmh": ((5, 400), "Annex 5 §1.1.1; 400 is cellctl's own, for no upper end"),
    "fan.tolerance_kmh": (5, "Annex 5 §1.1.1"),
    "fan.tolerance_pct": (10, "Annex 5 §1.1.1"),
    "room.temperature_c": ((23 - 5, 23 + 5), "Annex 6 §2.2.2.1.1"),
    "room.humidity_g_kg": ((5.5, 12.2), "Annex 6 §2.2.2.1.2"),
    "room.max_gap_s": (1 / 0.1, "Annex 6 §2.2.2.1.1, §2.2.2.1.3: 0.1 Hz"),
    "room.sensor_error_c": (1.5, "Annex 6 §2.2.1.1"),
    "shifts.tolerance_s": (1.0, "Annex 6 §2.6.5.1.2"),
    "shifts.voids_test": (False, OWN),
    "dynamometer.tolerance_n": (10, "Annex 4 §8.1.3.4.2"),
    "type1.soak_h": ((6, 36), "Annex 6 §2.7.2"),
    "type1.start_temperature_c": ((23 - 3, 23 + 3), "Annex 6 §2.8.1"),
    "type1.engine_temperature_c": (23, "Annex 6 §2.8.1"),
    "type1.engine_tolerance_c": (2, "Annex 6 §2.8.1"),
    "type1.bag_deadline_s": (30 * 60, "Annex 6 §2.14.2.1"),
    "type1.deadline_from_cycle_end": (False, "Annex 6 §2.14.2.1 counts from the end of the phase"),
    "type1.drift_pct": (2, "Annex 6 §2.14.2.6"),
    "type1.max_bag_co2_pct.petrol": (3, "Annex 5 §3.3.4.1 b"),
    "type1.max_bag_co2_pct.diesel": (3, "Annex 5 §3.3.4.1 b"),
    "type1.max_bag_co2_pct.ethanol": (3, OWN),
    "type1.max_bag_co2_pct.lpg": (2.2, "Annex 5 §3.3.4.1 b"),
    "type1.max_bag_co2_pct.natural-gas": (1.5, "Annex 5 §3.3.4.1 b"),
    "type1.battery_balance": (True, "Annex 6 Appendix 2"),
    "type1.round_factors": (True, "Annex 7 §1.3.3, §1.3.4"),
    "type1.filter_conditioning_h": ((1, 80), "Annex 6 §2.10.1.2.1, §2.14.3.1, §2.14.3.5"),
    "type1.weighing_room_c": ((20, 24), "Annex 5 §4.2.2.1"),
    "type1.filter_gas_c": ((20, 52), "Annex 5 §4.2.1.2.3"),
    "type1.reference_k": (273.15, "Annex 7 §3.1.2"),
    "type1.reference_kpa": (101.325, "Annex 7 §3.1.2"),
}
R83 = {
    "trace.speed_tolerance_kmh": (2, "Annex 4a §6.1.3.4"),
    "trace.time_tolerance_s": (1, "Annex 4a §6.1.3.5"),
    "trace.max_excursion_s": (0.5, "Annex 4a §6.1.3.4"),
    "trace.max_excursions": (None, "Annex 4a §6.1.3.4 sets no count"),
    "trace.only_at_mode_change": (True, "Annex 4a §6.1.3.4"),
    "trace.allow_unbraked_slowing": (True, "Annex 4a §6.1.3.4, §6.4.4.3"),
    "sampling.min_rate_hz": (10, OWN),
    "sampling.max_gap_s": (0.19, OWN),
    "fan.roller_speed_kmh": ((10, 50), "Annex 4a §3.4.2"),
    "fan.tolerance_kmh": (5, "Annex 4a §3.4.2"),
    "fan.tolerance_pct": (0, "Annex 4a §3.4.2 gives no share"),
    "room.temperature_c": ((20, 30), "Annex 4a §3.1.1"),
    "room.humidity_g_kg": ((5.5, 12.2), "Annex 4a §3.1.1"),
    "room.max_gap_s": (10, OWN),
    "room.sensor_error_c": (1.5, "Annex 4a §4.6"),
    "shifts.tolerance_s": (1, "Annex 4a §6.1.3.5"),
    "dynamometer.tolerance_pct": ((10, 5), "Annex 4a Appendix 1 §1.2.4"),
    "dynamometer.tolerance_n": (10, OWN),
    "type1.below_limits": (True, UNCONFIRMED),
    "type1.soak_h": ((6, 36), "Annex 4a §6.3.1"),
    "type1.start_temperature_c": ((20, 30), "Annex 4a §3.1.1"),
    "type1.engine_temperature_c": (None, "Annex 4a §6.3: that of the room"),
    "type1.engine_tolerance_c": (2, "Annex 4a §6.3"),
    "type1.bag_deadline_s": (20 * 60, "Annex 4a §6.5.3.1"),
    "type1.deadline_from_cycle_end": (True, "Annex 4a §6.5.3.1"),
    "type1.drift_pct": (2, "Annex 4a §6.5.3.6"),
    "type1.max_bag_co2_pct.petrol": (3, "Annex 4a Appendix 2 §1.3.4"),
    "type1.max_bag_co2_pct.diesel": (3, "Annex 4a Appendix 2 §1.3.4"),
    "type1.max_bag_co2_pct.ethanol": (3, OWN),
    "type1.max_bag_co2_pct.lpg": (2.2, "Annex 4a Appendix 2 §1.3.4"),
    "type1.max_bag_co2_pct.natural-gas": (1.5, "Annex 4a Appendix 2 §1.3.4"),
    "type1.ambient_factor": (False, "Annex 4a §6.6.3 has no such factor"),
    "type1.battery_balance": (False, "Annex 4a §6.6.3 has no such correction"),
    "type1.filter_conditioning_h": ((2, 80), "Annex 4a §6.5.2"),
    "type1.weighing_room_c": ((19, 25), "Annex 4a Appendix 4 §1.3.4.1"),
    "type1.filter_gas_c": ((0, 52), "Annex 4a Appendix 4 §1.2.3; 0 is cellctl's own, for no lower end"),
    "type1.reference_k": (273.2, "Annex 4a §6.6.1"),
    "type1.reference_kpa": (101.33, "Annex 4a §6.6.1"),
    "type1.hydrocarbon_g_l.petrol-e0": (0.619, "Annex 4a §6.6.2"),
    "type1.hydrocarbon_g_l.diesel-b0": (0.619, "Annex 4a §6.6.2"),
    "type1.hydrocarbon_g_l.lpg": (0.649, "Annex 4a §6.6.2"),
    "type1.hydrocarbon_g_l.natural-gas": (0.714, "Annex 4a §6.6.2"),
    "type1.stoichiometric_co2_pct.petrol": (13.4, "Annex 4a §6.6.4 (5a)"),
    "type1.stoichiometric_co2_pct.diesel": (13.4, "Annex 4a §6.6.4 (5a)"),
    "type1.stoichiometric_co2_pct.lpg": (11.9, "Annex 4a §6.6.4 (5b)"),
    "type1.stoichiometric_co2_pct.natural-gas": (9.5, "Annex 4a §6.6.4 (5c)"),
}
EPA_1066 = {
    "trace.speed_tolerance_kmh": (2.0 * 1.609344, "40 CFR 1066.425: 2.0 mph"),
    "trace.time_tolerance_s": (1.0, "40 CFR 1066.425"),
    "trace.max_excursion_s": (2.0, "40 CFR 1066.425"),
    "trace.max_excursions": (None, "40 CFR 1066.425 sets no count"),
    "sampling.min_rate_hz": (10, "SAE J2951, which 40 CFR 1066.425 cites"),
    "sampling.max_gap_s": (0.19, OWN),
}
# R154 takes over the annexes of GTR 15, so it is held to their figures.
RULES = {"gtr15": GTR15, "r154": GTR15, "r83": R83, "epa-1066": EPA_1066}


def row(diesel, category, up_to_kg, pn_per_km=None, **mg_km):
    return {"diesel": diesel, "category": category, "up_to_kg": up_to_kg, "mg_km": mg_km, "pn_per_km": pn_per_km}


LIMITS = {
    # Regulation (EU) 2024/1257 Annex I, with the mass classes of (EU) 2017/1151 Annex XI. The rows for no category
    # are those of N1 class III. That N2, R154 and R83 have the same is unconfirmed.
    "euro6": {
        "rmsse_below_kmh": None,
        "rows": [
            row(False, "M", None, 6e11, co=1000, thc=100, nmhc=68, nox=60, pm=4.5),
            row(False, "N1", 1305, 6e11, co=1000, thc=100, nmhc=68, nox=60, pm=4.5),
            row(False, "N1", 1760, 6e11, co=1810, thc=130, nmhc=90, nox=75, pm=4.5),
            row(False, None, None, 6e11, co=2270, thc=160, nmhc=108, nox=82, pm=4.5),
            row(True, "M", None, 6e11, co=500, nox=80, thc_nox=170, pm=4.5),
            row(True, "N1", 1305, 6e11, co=500, nox=80, thc_nox=170, pm=4.5),
            row(True, "N1", 1760, 6e11, co=630, nox=105, thc_nox=195, pm=4.5),
            row(True, None, None, 6e11, co=740, nox=125, thc_nox=215, pm=4.5),
        ],
    },
    # UN R154 Table 1B, all unconfirmed. 0.8 km/h is the narrower choice of GTR 15 Annex 7 §7.3 b.
    "level-1b": {
        "rmsse_below_kmh": 0.8,
        "rows": [
            row(False, "M", None, co=1150, nmhc=100, nox=50, pm=5),
            row(True, "M", None, co=630, nmhc=24, nox=150, pm=5),
        ],
    },
}

ABB, DANFOSS = "ABB Drives profile", "Danfoss FC profile"
DANFOSS_WIRE = f"{DANFOSS}; that the wire counts one less is unconfirmed"
DEVICES = {
    "fan-abb": {
        **{
            f"readings.{name}.address": (40004 - 40001, f"{ABB}: status word")
            for name in ("status_word", "running", "fault", "remote")
        },
        "readings.running.bit": (2, f"{ABB}: operation enabled"),
        "readings.fault.bit": (3, ABB),
        "readings.remote.bit": (9, ABB),
        "readings.speed_pct.address": (40005 - 40001, f"{ABB}: actual value 1"),
        "readings.speed_pct.type": ("i16", ABB),
        "readings.speed_pct.scale": (100 / 20000, ABB),
        "readings.speed_pct.invalid": (-32768, OWN),
        "settings.control_word.address": (40001 - 40001, ABB),
        "settings.reference_pct.address": (40002 - 40001, f"{ABB}: reference 1"),
        "settings.reference_pct.type": ("i16", ABB),
        "settings.reference_pct.scale": (100 / 20000, ABB),
        "control.run": (0x047F, f"{ABB}: bits 0 to 6, and 10"),
        "control.stop": (0x0476, f"{ABB}: OFF1"),
        "control.reset": (0x0476 | 1 << 7, ABB),
        "control.start.0.mask": (1 << 6, f"{ABB}: switch-on inhibited"),
        "control.start.0.value": (1 << 6, ABB),
        "control.start.0.word": (0x0476, ABB),
        "control.start.1.mask": (1 << 0, f"{ABB}: ready to switch on"),
        "control.start.1.value": (0, ABB),
        "control.start.1.word": (0x0476, ABB),
        "control.start.2.mask": (1 << 1, f"{ABB}: ready to operate"),
        "control.start.2.value": (0, ABB),
        "control.start.2.word": (0x0477, ABB),
    },
    "fan-danfoss": {
        **{
            f"readings.{name}.address": (50200 - 1, DANFOSS_WIRE)
            for name in ("status_word", "running", "fault", "remote")
        },
        "readings.running.bit": (11, DANFOSS),
        "readings.fault.bit": (3, UNCONFIRMED),
        "readings.remote.bit": (9, f"{DANFOSS}: bus control"),
        "readings.speed_pct.address": (50210 - 1, DANFOSS_WIRE),
        "readings.speed_pct.type": ("i16", DANFOSS),
        "readings.speed_pct.scale": (100 / 0x4000, DANFOSS),
        "readings.speed_pct.invalid": (-32768, OWN),
        "settings.control_word.address": (50000 - 1, DANFOSS_WIRE),
        "settings.reference_pct.address": (50010 - 1, DANFOSS_WIRE),
        "settings.reference_pct.type": ("i16", DANFOSS),
        "settings.reference_pct.scale": (100 / 0x4000, DANFOSS),
        "control.run": (0x047C, f"{DANFOSS}: bits 2 to 6, and 10"),
        "control.stop": (0x043C, f"{DANFOSS}: without bit 6"),
        "control.reset": (0x043C | 1 << 7, DANFOSS),
    },
    "ambient-comet": {
        "max_gap": (1, OWN),
        "readings.temperature_c.address": (0x31 - 1, "Comet's register list"),
        "readings.temperature_c.scale": (1 / 10, "Comet's register list"),
        "readings.humidity_pct.address": (0x32 - 1, "Comet's register list"),
        "readings.humidity_pct.scale": (1 / 10, "Comet's register list"),
        "readings.pressure_kpa.address": (0x34 - 1, "Comet's register list"),
        "readings.pressure_kpa.scale": (1 / 100, "Comet's register list: tenths of a hPa"),
        "readings.temperature_c.invalid": ((-9999, 9999), UNCONFIRMED),
        "readings.humidity_pct.invalid": ((-9999, 9999), UNCONFIRMED),
        "readings.pressure_kpa.invalid": (-9999, UNCONFIRMED),  # 9999 is 999.9 hPa
        **{
            f"readings.{name}.type": ("i16", "Comet's register list")
            for name in ("temperature_c", "humidity_pct", "pressure_kpa")
        },
    },
    "ambient-vaisala": {
        "frozen_after_s": (30, OWN),
        "word_order": ("little", "Vaisala HMT330: the low word comes first"),
        "readings.humidity_pct.address": (1 - 1, "Vaisala HMT330"),
        "readings.humidity_pct.type": ("f32", "Vaisala HMT330"),
        "readings.temperature_c.address": (3 - 1, "Vaisala HMT330"),
        "readings.temperature_c.type": ("f32", "Vaisala HMT330"),
        "readings.pressure_kpa.address": (43 - 1, "Vaisala Indigo500"),
        "readings.pressure_kpa.type": ("f32", "Vaisala Indigo500"),
        "readings.pressure_kpa.scale": (1 / 10, "Vaisala Indigo500: hPa"),
    },
}

TABLE_A1_13 = {
    "wltc-1": (11988.4, 17162.8, 11988.4),
    "wltc-2": (11162.2, 17054.3, 24450.6, 28869.8),
    "wltc-3a": (11140.3, 16995.7, 25646.0, 29714.9),
    "wltc-3b": (11140.3, 17121.2, 25782.2, 29714.9),
}


def leaves(data, path=()):
    """Each value by its dotted key. A list of numbers, such as a range, is one value."""
    if isinstance(data, list | tuple):
        if not any(isinstance(item, dict) for item in data):
            return {".".join(path): tuple(data)}
        data = dict(enumerate(data))
    if not isinstance(data, dict):
        return {".".join(path): data}
    return {key: leaf for name, value in data.items() for key, leaf in leaves(value, (*path, str(name))).items()}


def is_figure(value):
    return any(map(is_figure, value)) if isinstance(value, tuple) else isinstance(value, int | float)


def unpinned(data, pins):
    figures = (key for key, value in leaves(data).items() if is_figure(value))
    return [key for key in figures if key not in pins and not key.startswith(PINNED_ELSEWHERE)]


def departures(data, pins):
    found = {key: leaves(data).get(key, "missing") for key in pins}
    return [
        f"{key} is {found[key]}, not {value} ({source})" for key, (value, source) in pins.items() if found[key] != value
    ]


@pytest.mark.parametrize(("folder", "pins"), [("rules", RULES), ("limits", LIMITS)])
def test_every_file_is_pinned(folder, pins):
    assert {path.stem for path in (SHIPPED / folder).glob("*.toml")} == set(pins)


@pytest.mark.parametrize("name", RULES)
def test_rules_as_loaded(name):
    assert departures(load_rules(name).model_dump(), RULES[name]) == []


@pytest.mark.parametrize("name", RULES)
def test_every_figure_of_a_rule_set_has_a_pin(name):
    assert unpinned(read_extended(SHIPPED / "rules" / f"{name}.toml", "rules", "rule set"), RULES[name]) == []


def test_a_figure_with_no_pin_is_found():
    data = {"a": {"old": 1, "new": [2, 3], "flag": False, "rows": [{"n": 4}], "text": "5"}, "cross_checks": {"x": 6}}
    assert unpinned(data, {"a.old"}) == ["a.new", "a.flag", "a.rows.0.n"]


@pytest.mark.parametrize("name", LIMITS)
def test_limits(name):
    data = read_toml(SHIPPED / "limits" / f"{name}.toml")
    pins = {key: (value, data["clause"]) for key, value in leaves(LIMITS[name]).items()}
    assert departures(validate(Limits, data, name).model_dump(), pins) == []
    assert unpinned(data, pins) == []


@pytest.mark.parametrize(
    ("name", "tables"), [("gtr15", ("euro6", None)), ("r154", ("euro6", "level-1b")), ("r83", ("euro6", None))]
)
def test_which_limits_a_rule_set_applies(name, tables):
    type1 = load_rules(name).type1
    loaded = [limits and limits.model_dump()["rows"] for limits in (type1.limits, type1.three_phase_limits)]
    assert loaded == [table and LIMITS[table]["rows"] for table in tables]


@pytest.mark.parametrize("name", DEVICES)
def test_published_device_constants(name):
    data = read_toml(SHIPPED / "devices" / f"{name}.toml")
    assert departures(data, DEVICES[name]) == []
    assert unpinned(data, DEVICES[name]) == []


@pytest.mark.parametrize("name", TABLE_A1_13)
def test_each_phase_has_the_sum_of_table_a1_13(name):
    cycle = load_cycle(name)
    sums_kmh = [cycle.speed_kmh[int(phase.start_s) : int(phase.end_s)].sum() for phase in cycle.phases]
    assert sums_kmh == pytest.approx(TABLE_A1_13[name], abs=1e-6)


# All are cellctl's own, so their source is docs/cross-checks.md.
CROSS_CHECKS = {
    "open_gap_s": 0.3, "open_gaps": 10, "refresh_share": 0.9, "slowest_refresh_share": 0.6, "held_s": 0.5,
    "force_n": 20, "force_pct": 5, "inertia_pct": 3, "distance_pct": 1, "obd_speed_pct": 5, "pedal_share": 0.2,
    "stop_start_kmh": 30, "pressure_kpa": 3, "volume_pct": 2, "continuous_co2_pct": [3, 10], "continuous_pct": 15,
    "continuous_floor_pct": 0.1, "background_change_pct": 25, "particles_pct": 1, "least_particles_per_km": 1e7,
    "fuel_pct": 10, "best_efficiency_pct": 50, "battery_over_wheels": [0.9, 2.5], "sustained_share": [0.25, 0.5],
    "start_current_a": 30, "rest_current_a": [-25, 0.5], "rest_power_w": 1000, "voltage_pct": 25,
    "charged_share": [0.8, 0.5], "charging_share": [0.7, 0.5], "mains_pct": 2, "connected_min": 10,
    "electric_co2_g_km": 2, "filter_gain_mg": [-0.01, 1], "reference_change_mg": 0.1, "balance_pressure_kpa": 6,
    "fuel_density_pct": 5, "road_load_n": [150, 2500], "test_mass_share": 1.6, "co2_factor": [0.8, 1.25],
    "k_co2": [0, 2], "least_likely_k_co2": 0.2, "stalled_share": 0.1, "most_particles_per_km": 1e16,
    "filter_flow_l_min": [1, 500], "best_charging_share": 0.95,
    "background": {"co2_pct": [0.03, 0.08], "co_ppm": [-0.5, 10], "thc_ppmc": [-0.5, 15], "ch4_ppm": [-0.5, 10],
                   "nox_ppm": [-0.1, 0.5]},
    "offset_g_km": {"co2": [-10, 30], "co": [-0.2, 1], "thc": [-0.02, 0.1], "nmhc": [-0.02, 0.1], "nox": [-0.02, 0.2],
                    "pm": [-0.002, 0.005]},
    "possible_g_km": {"co2": [-1, 2000], "co": [-0.005, 200], "thc": [-0.002, 50], "nmhc": [-0.002, 50],
                      "nox": [-0.001, 20], "pm": [-0.0002, 0.5]},
}  # fmt: skip


@pytest.mark.parametrize("name", RULES)
def test_every_rule_set_has_the_thresholds_of_the_manual(name):
    assert load_rules(name).cross_checks.model_dump(mode="json") == CROSS_CHECKS


def test_a_lab_changes_one_threshold_and_keeps_the_rest(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "r83"\n[cross_checks]\nbackground = { co_ppm = [0, 20] }\n')
    own = CROSS_CHECKS | {"background": CROSS_CHECKS["background"] | {"co_ppm": [0, 20]}}
    assert load_rules(str(tmp_path / "own.toml")).cross_checks.model_dump(mode="json") == own
