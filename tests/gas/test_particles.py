"""The particle counter's own tests (GTR 15 Annex 6 §2.11.1.2), and whether it counted."""

import math

import pytest

from cellctl.gas.judging.particles import check_counter
from tests.made_up import MadeUp, changed, event, one, plan_of, sampled, verdict

VARYING = sampled(lambda t: 1000 + t)


def checks_of(pn_per_km=1e11, concentration=VARYING, count=None, factor=None, spans_s=((100, 300),), **tests):
    channels = {"concentration_per_cm3": concentration, "count_per_cm3": count, "reduction_factor": factor}
    events = [event(10.0, "particle_test", test=test, per_cm3=per_cm3) for test, per_cm3 in tests.items()]
    run = MadeUp({f"particles/{name}": signal for name, signal in channels.items()}, events)
    return check_counter(run, plan_of(), pn_per_km, list(spans_s))


def test_a_cell_without_a_counter_has_one_open_check():
    assert [(each.id, each.status) for each in checks_of(concentration=None)] == [("particles.recorded", "not_checked")]


@pytest.mark.parametrize(("per_cm3", "status"), [(0.19, "pass"), (0.2, "pass"), (0.21, "fail")])
def test_the_zero_may_be_up_to_a_fifth_of_a_particle(per_cm3, status):
    assert verdict(one(checks_of(zero_test=per_cm3), "particles.zero")) == (status, per_cm3, 0.2)


@pytest.mark.parametrize(("per_cm3", "status"), [(0.49, "pass"), (0.5, "fail")])
def test_the_leak_must_be_under_half_a_particle(per_cm3, status):
    assert verdict(one(checks_of(leak_test=per_cm3), "particles.leak")) == (status, per_cm3, 0.5)


def test_tests_that_were_not_made_and_a_count_with_gaps_fail():
    assert {each.id: each.status for each in checks_of(math.nan)} == dict.fromkeys(
        ("particles.zero", "particles.leak", "particles.recorded"), "fail"
    )


@pytest.mark.parametrize(("pn_per_km", "status"), [(1e7, "pass"), (0.99e7, "not_checked")])
def test_next_to_no_particles_is_doubted(pn_per_km, status):
    assert verdict(one(checks_of(pn_per_km), "particles.count")) == (status, pn_per_km, 1e7)


@pytest.mark.parametrize(("at_s", "status"), [(90, "not_checked"), (110, "pass"), (290, "pass"), (310, "not_checked")])
def test_a_count_that_stays_level_from_the_first_cycle_to_the_last_is_doubted(at_s, status):
    concentration, spans_s = changed(sampled(1000.0), at_s, at_s + 1, 2000), [(100, 150), (160, 200), (250, 300)]
    assert one(checks_of(concentration=concentration, spans_s=spans_s), "particles.count").status == status


@pytest.mark.parametrize(
    ("off_pct", "status"), [(0.9, "pass"), (-0.9, "pass"), (1.1, "not_checked"), (-1.1, "not_checked")]
)
def test_count_times_reduction_factor_must_be_within_1_per_cent_of_the_concentration(off_pct, status):
    checks = checks_of(count=sampled(lambda t: 10 + t / 100), factor=sampled(100 + off_pct))
    assert verdict(one(checks, "particles.count")) == (status, pytest.approx(off_pct), 1)


@pytest.mark.parametrize("channel", ["count", "factor"])
def test_a_counter_that_gives_only_one_of_the_two_is_not_held_against_it(channel):
    assert verdict(one(checks_of(**{channel: sampled(5.0)}), "particles.count")) == ("pass", 1e11, 1e7)
