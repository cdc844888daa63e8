"""The weighed filter (GTR 15 Annex 6 §2.14.3, Annex 7 §3.3)."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest

from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.type1.amendments import Weighing
from cellctl.procedures.type1.particulates import judge_filter
from tests.made_up import START_S, MadeUp, changed, one, phase_of, plan_of, sampled, verdict

END_S = 250.0
THREE_PHASES = [phase_of(end_s=end_s, pressure_kpa=100.0) for end_s in (50.0, 100.0, 150.0)]
BUOYANCY = (1 - 1.175 / 8000) / (1 - 1.175 / 2300)  # air at 22 °C and 100 kPa weighs 1.175 kg/m³


def litres(*phases_l):
    return sampled(lambda t: np.interp(t, (100, 150, 200, 250), np.cumsum([7, *phases_l])))


def weighing(gain_ug=30.0, references_ug=(0, 0), hours=2.0, **room):
    air = {"tare_temperature_c": 22, "loaded_temperature_c": 22, "tare_pressure_kpa": 100, "loaded_pressure_kpa": 100}
    references_mg = [(90, 90 + change_ug / 1000) for change_ug in references_ug]
    return Weighing(
        tare_mg=100, loaded_mg=100 + gain_ug / 1000, references_mg=references_mg, hours_after_test=hours, **air | room
    )


def filtered(*entries, signals=(), typed_h=(), rules="gtr15"):
    """With `typed_h`, it is a real run, whose entries were typed so long after its end."""
    run = MadeUp({"cvs/filter_volume_l": litres(50, 50, 50)} | dict(signals), amendments=entries)
    for entry, after_h in zip(run.amendments, typed_h, strict=False):
        began, run.attributes["simulated"] = datetime.fromisoformat(run.attributes["started_at"]), False
        entry["entered_at"] = (began + timedelta(seconds=END_S, hours=after_h)).isoformat()
    return judge_filter(run, plan_of(rules=rules), START_S, THREE_PHASES)


def judge(check_id, *entries, **options):
    return one(filtered(*entries, **options)[1], check_id)


def test_pm_is_the_gain_scaled_from_the_filters_flow_to_the_tunnels():
    section, checks = filtered(weighing(references_ug=(2, -3)))
    assert (section.sampled_l, section.mass_mg) == pytest.approx((150, 0.03 * BUOYANCY))
    assert section.pm_mg_km == pytest.approx(0.03 * BUOYANCY * 15_000 / 150 / 3)
    assert section.reference_changes_ug == pytest.approx([2 * BUOYANCY, -3 * BUOYANCY])
    assert {check.status for check in checks} == {"pass"}


def test_each_weighing_is_corrected_for_the_air_of_its_own_day():
    """2 kPa more is 0.0235 kg/m³, which lifts a filter of 100 mg by 0.73 µg."""
    assert filtered(weighing(0, loaded_pressure_kpa=102))[0].mass_mg == pytest.approx(0.00073, abs=1e-5)


def test_a_filter_that_is_not_weighed_yet_leaves_pm_open():
    section, (check,) = filtered()
    assert (check.id, check.status, math.isnan(section.pm_mg_km)) == ("pm.filters", "not_checked", True)


def test_the_filters_volume_counts_from_a_second_before_the_cycle_to_a_second_after():
    assert filtered(signals={"cvs/filter_volume_l": sampled(lambda t: t)})[0].sampled_l == pytest.approx(152)


@pytest.mark.parametrize(("gap_s", "status"), [(1.0, "pass"), (1.2, "not_checked")])
def test_the_filters_volume_must_be_known_at_each_boundary(gap_s, status):
    volume = changed(litres(50, 50, 50), 149.5, 149.5 + gap_s)
    section, checks = filtered(weighing(), signals={"cvs/filter_volume_l": volume})
    assert (one(checks, "pm.sampling").status, math.isnan(section.pm_mg_km)) == (status, status != "pass")


@pytest.mark.parametrize(
    ("phases_l", "status", "off_pct"),
    [((52.4, 48.8, 48.8), "pass", 4.8), ((51.3, 51.3, 47.4), "fail", 5.2), ((0, 0, 0), "fail", 100)],
)
def test_the_filter_takes_the_same_share_of_each_phase_within_5_per_cent(phases_l, status, off_pct):
    check = judge("pm.sampling", weighing(), signals={"cvs/filter_volume_l": litres(*phases_l)})
    assert verdict(check) == (status, pytest.approx(off_pct), 5)


def test_a_phase_with_twice_the_volume_needs_twice_the_sample():
    run = MadeUp({"cvs/filter_volume_l": litres(50, 50, 100)}, amendments=[weighing()])
    phases = [*THREE_PHASES[:2], THREE_PHASES[2].model_copy(update={"vmix_l": 10_000.0})]
    _, checks = judge_filter(run, plan_of(), START_S, phases)
    assert verdict(one(checks, "pm.sampling")) == ("pass", pytest.approx(0), 5)


@pytest.mark.parametrize(("gain_ug", "status"), [(-4.9, "pass"), (-5.1, "not_checked")])
def test_a_filter_over_5_micrograms_under_its_tare_gives_no_pm(gain_ug, status):
    section, checks = filtered(weighing(gain_ug))
    check = one(checks, "pm.mass")
    assert verdict(check) == (status, pytest.approx(gain_ug / 1000 * BUOYANCY), -0.005)
    assert math.isnan(section.pm_mg_km) == ("Weigh it again" in check.message) == (status != "pass")


@pytest.mark.parametrize(
    ("references_ug", "expected"),
    [
        ((4.9, -4.9), ("pass", 2, 1)),
        ((0, 0, 5.1), ("pass", 2, 1.5)),
        ((0, 5.1, -5.1), ("fail", 1, 1.5)),
        ((5.1, -5.1), ("fail", 0, 1)),
    ],
)
def test_most_reference_filters_must_hold_their_weight_within_5_micrograms(references_ug, expected):
    assert verdict(judge("pm.filters", weighing(references_ug=references_ug, hours=80))) == expected


@pytest.mark.parametrize("hours", [None, 2, 78.9])
def test_one_of_two_references_means_weighing_again_while_there_is_time(hours):
    section, checks = filtered(weighing(references_ug=(0, 6), hours=hours))
    assert (one(checks, "pm.filters").status, math.isnan(section.pm_mg_km)) == ("not_checked", True)


@pytest.mark.parametrize(("references_ug", "status", "total_ug"), [((3.9, -6), "pass", 9.9), ((4.1, -6), "fail", 10.1)])
def test_in_the_last_hour_two_references_may_have_changed_by_10_micrograms_together(references_ug, status, total_ug):
    check = judge("pm.filters", weighing(references_ug=references_ug, hours=79))
    assert verdict(check) == (status, pytest.approx(total_ug * BUOYANCY), 10)


@pytest.mark.parametrize(("hours", "status"), [(0.9, "fail"), (1, "pass"), (80, "pass"), (80.1, "fail")])
def test_the_filter_is_weighed_1_to_80_hours_after_the_test(hours, status):
    assert verdict(judge("pm.time", weighing(hours=hours))) == (status, hours, (1, 80))


def test_an_unknown_time_of_weighing_stays_open():
    assert verdict(judge("pm.time", weighing(hours=None))) == ("not_checked", None, (1, 80))


@pytest.mark.parametrize(("typed_h", "value"), [(0.9, 0.9), (-1, 0)])
def test_weights_typed_within_the_first_hour_fail_whatever_time_is_entered(typed_h, value):
    assert verdict(judge("pm.time", weighing(hours=2), typed_h=[typed_h])) == ("fail", pytest.approx(value), (1, 80))


@pytest.mark.parametrize(("hours", "status"), [(2.4, "pass"), (2.6, "not_checked"), (81, "fail")])
def test_a_weighing_said_to_be_over_an_hour_after_its_typing_is_doubted(hours, status):
    assert judge("pm.time", weighing(hours=hours), typed_h=[1.5]).status == status


def test_the_last_entry_of_weights_counts():
    entries = weighing(), weighing(), weighing(hours=3), Recharge(energy_wh=1000)
    assert verdict(judge("pm.time", *entries, typed_h=[0.2, 0.5, 4, 0.5])) == ("pass", 3, (1, 80))


@pytest.mark.parametrize(("hours", "status"), [(5.0004, "not_checked"), (5.0006, "pass")])
def test_a_time_that_is_only_that_of_typing_is_unknown(hours, status):
    assert judge("pm.time", weighing(hours=hours), typed_h=[5]).status == status


@pytest.mark.parametrize(
    ("tare_c", "loaded_c", "status", "worst_c"),
    [(20, 23, "pass", 20), (21, 24, "pass", 24), (19.9, 24, "not_checked", 19.9), (20, 24.1, "not_checked", 24.1)],
)
def test_a_weighing_room_outside_20_to_24_degrees_is_doubted(tare_c, loaded_c, status, worst_c):
    check = judge("pm.room", weighing(tare_temperature_c=tare_c, loaded_temperature_c=loaded_c))
    assert verdict(check) == (status, worst_c, (20, 24))


@pytest.mark.parametrize(
    ("plausible", "slip", "words"),
    [
        ({"gain_ug": -9.9}, {"gain_ug": -10.1}, "10 µg lighter than its tare"),
        ({"gain_ug": 999}, {"gain_ug": 1001}, "gained 1.001 mg"),
        ({"references_ug": (0, -99)}, {"references_ug": (1, -101)}, "changed by -101 µg"),
        ({"tare_pressure_kpa": 94}, {"tare_pressure_kpa": 93.9}, "balance was at 93.9 kPa"),
        ({"loaded_pressure_kpa": 106}, {"loaded_pressure_kpa": 106.1}, "balance was at 106.1 kPa"),
    ],
)
def test_what_looks_like_a_slip_of_the_hand_is_doubted(plausible, slip, words):
    sound, doubted = (judge("pm.weighing", weighing(**entry)) for entry in (plausible, slip))
    assert (verdict(sound), sound.message) == (("pass", 0, 0), "The weights are plausible")
    assert verdict(doubted) == ("not_checked", 1, 0)
    assert words in doubted.message


@pytest.mark.parametrize(("celsius", "status"), [(19.9, "fail"), (20.1, "pass"), (51.9, "pass"), (52.1, "fail")])
def test_the_gas_at_the_filter_stays_between_20_and_52_degrees(celsius, status):
    check = judge("pm.temperature", signals={"cvs/filter_temperature_c": changed(sampled(35.0), 240, 241, celsius)})
    assert (check.status, check.limit) == (status, (20, 52))
    assert f"{min(celsius, 35):.1f} to {max(celsius, 35):.1f} °C" in check.message


def test_a_silent_thermometer_at_the_filter_leaves_its_check_open():
    assert judge("pm.temperature", signals={"cvs/filter_temperature_c": sampled(math.nan)}).status == "not_checked"
