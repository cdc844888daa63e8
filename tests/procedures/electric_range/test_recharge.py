"""The energy from the mains (GTR 15 Annex 8 §3.4.4.3), at the thresholds of docs/cross-checks.md."""

import math

import numpy as np
import pytest

from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.electric_range.judge.recharge import recharged_wh
from cellctl.procedures.type1.amendments import EnteredCoefficient
from tests.made_up import MadeUp, changed, event, one, plan_of, sampled, verdict

STOPPED_S = 100.0


def metered(*entries, after_s=60, power_kw=3.6, step_wh=1.0, alter=lambda counter: counter):
    """A charge of 1000 Wh in 1000 s. It shows after 11 s, once the counter has risen by over 10 Wh."""
    from_s = STOPPED_S + after_s
    end_s = from_s + 1100
    counter = sampled(lambda t: 5000 + np.clip(t - from_s, 0, 1000) // step_wh * step_wh, end_s, 1)
    power = changed(sampled(0.0, end_s, 1), from_s, from_s + 1001, power_kw)
    return MadeUp({"mains/energy_wh": alter(counter), "mains/power_kw": power}, [event(end_s, "recharge_end")], entries)


def entered(energy_wh=1000, minutes=None):
    return Recharge(energy_wh=energy_wh, connected_after_min=minutes)


def recharged(run, used_wh=850.0):
    return recharged_wh(run, plan_of("electric"), STOPPED_S, used_wh)


def judge(check_id, run):
    return one(recharged(run)[1], check_id)


def test_the_meter_gives_the_energy_and_the_delay():
    energy_wh, checks = recharged(metered())
    assert energy_wh == 1000
    assert [verdict(check) for check in checks] == [
        ("pass", 1000, 850),
        ("pass", 71, 7200),
        ("pass", pytest.approx(0, abs=1e-6), 21),
    ]
    assert "by the mains meter" in checks[0].message


@pytest.mark.parametrize(
    "run",
    [
        MadeUp(),
        MadeUp(amendments=[EnteredCoefficient(k_co2=1, runs=[])]),
        MadeUp(events=[event(2000.0, "recharge_end")]),
        metered(alter=lambda counter: changed(counter, -1, np.inf, 5000)),
        metered(alter=lambda counter: changed(counter, 0, 170)),
        metered(alter=lambda counter: changed(counter, 1257, np.inf)),
    ],
    ids=["no meter", "another entry", "silent", "standing", "silent at first", "silent at last"],
)
def test_without_a_whole_charge_on_the_meter_the_energy_is_not_known_yet(run):
    energy_wh, (check,) = recharged(run)
    assert (math.isnan(energy_wh), check.status, "not known yet" in check.message) == (True, "not_checked", True)


@pytest.mark.parametrize(("from_s", "to_s"), [(0, 160), (300, 900), (1258, np.inf)])
def test_a_counter_loses_nothing_in_a_gap_that_hides_neither_end(from_s, to_s):
    assert recharged(metered(alter=lambda counter: changed(counter, from_s, to_s)))[0] == 1000


def test_the_counters_last_step_counts():
    assert recharged(metered(alter=lambda counter: changed(counter, 1259, np.inf, 6005)))[0] == 1005


def test_a_charge_that_flows_at_the_meters_first_sample_is_not_whole():
    """The power is there at 161 s and 0 just before."""
    assert math.isnan(recharged(metered(alter=lambda counter: changed(counter, 0, 161)))[0])


@pytest.mark.parametrize(
    ("used_wh", "status", "energy_wh", "words"),
    [
        (1001, "not_checked", math.nan, "so it is not used"),
        (1000, "not_checked", 1000, "cut short"),
        (951, "not_checked", 1000, "cut short"),
        (949, "pass", 1000, "for 949 Wh from the battery"),
        (701, "pass", 1000, "for 701 Wh from the battery"),
        (699, "not_checked", 1000, "Chargers lose less"),
        (501, "not_checked", 1000, "Chargers lose less"),
        (499, "fail", math.nan, "not full at the start"),
        (math.nan, "not_checked", 1000, "not known what the battery gave"),
    ],
)
def test_the_battery_gave_70_to_95_per_cent_of_what_the_mains_gave(used_wh, status, energy_wh, words):
    found_wh, (check, _) = recharged(MadeUp(amendments=[entered()]), used_wh)
    assert (check.status, found_wh) == (status, pytest.approx(energy_wh, nan_ok=True))
    assert words in check.message


@pytest.mark.parametrize(
    ("entered_wh", "status"), [(1019, "pass"), (981, "pass"), (1021, "not_checked"), (979, "not_checked")]
)
def test_an_entry_goes_before_the_meter_but_is_doubted_if_2_per_cent_off(entered_wh, status):
    energy_wh, checks = recharged(metered(entered(entered_wh)))
    check = one(checks, "recharge.energy")
    assert (energy_wh, check.status, "counted 1000 Wh" in check.message) == (entered_wh, status, status != "pass")


def test_the_last_entry_counts_and_keeps_the_minutes_of_an_earlier_one():
    energy_wh, (_, delay) = recharged(MadeUp(amendments=[entered(900, 10), entered(950, 20), entered(990)]))
    assert (energy_wh, delay.value) == (990, 1200)


@pytest.mark.parametrize(
    ("minutes", "status", "value"), [(120, "pass", 7200), (121, "fail", 7260), (None, "not_checked", None)]
)
def test_the_charger_is_connected_within_two_hours(minutes, status, value):
    assert verdict(judge("recharge.delay", MadeUp(amendments=[entered(minutes=minutes)]))) == (status, value, 7200)


def test_a_late_charge_on_the_meter_fails():
    assert verdict(judge("recharge.delay", metered(after_s=7190))) == ("fail", 7201, 7200)


@pytest.mark.parametrize(
    ("minutes", "metered_min", "status"),
    [(30, 119, "pass"), (30, 121, "not_checked"), (115, 124, "pass"), (115, 126, "not_checked"), (125, 140, "fail")],
)
def test_entered_minutes_are_doubted_if_the_meter_says_ten_later_and_too_late(minutes, metered_min, status):
    assert judge("recharge.delay", metered(entered(minutes=minutes), after_s=60 * metered_min)).status == status


@pytest.mark.parametrize(
    ("off_wh", "step_wh", "status"),
    [
        (20.5, 1, "pass"),
        (21.5, 1, "not_checked"),
        (-21.5, 1, "not_checked"),
        (39, 100, "pass"),
        (41, 100, "not_checked"),
        (0, 0.5, "pass"),
    ],
)
def test_the_meters_power_adds_up_to_its_counter_within_2_per_cent_and_a_step(off_wh, step_wh, status):
    check = judge("recharge.meter", metered(power_kw=3.6 * (1 + off_wh / 1000), step_wh=step_wh))
    assert verdict(check) == (status, pytest.approx(off_wh, abs=1e-6), 20 + min(max(step_wh, 1), 20))
