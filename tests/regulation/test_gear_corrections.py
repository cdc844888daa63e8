"""The edges of each rule of GTR 15 Annex 2 §4 and §5 (July 2019 draft), worked from its wording.

The draft's own examples are in test_gears.py. A case that gives one sequence expects it unchanged.
"""

import numpy as np
import pytest

from cellctl.regulation.gears import corrections as fix
from cellctl.regulation.gears.course import Course, Span


def check(rule, case, *arguments):
    before, _, after = case.partition(" > ")
    gears = [int(digit) for digit in before]
    rule(gears, *arguments)
    assert "".join(map(str, gears)) == (after or before)


@pytest.mark.parametrize(
    "case", ["242", "143", "341", "010", "120", "021", "334", "344", "33433 > 33333", "5343 > 5333"]
)
def test_one_second_upshifts(case):
    check(fix.drop_one_second_upshifts, case)


RISING, STEADY, FALLING = (10, 20, 30, 40, 50, 60), (30,) * 6, (60, 50, 40, 30, 20, 10)


@pytest.mark.parametrize(
    ("case", "speeds_kmh"),
    [
        ("2234 > 2233", RISING),
        ("2234 > 2233", STEADY),
        ("2234 > 2233", (10, 20, 30, 30.5, 20)),
        ("2234 > 2233", (40, 30, 20, 30, 20)),
        ("2234", FALLING),
        ("2234", (10, 20, 30, 29.5, 40)),
        ("2223", RISING),
        ("0003", RISING),
        # A downshift while accelerating, and the second after it, are left to §4 b.
        ("4435", RISING),
        ("4345", RISING),
        ("4345", (30, 30, 30.5, 40, 50)),
        ("4345 > 4344", (40, 30, 30, 40, 50)),
        ("4335 > 4334", RISING),
        # The seconds at rest do not count towards the two.
        ("1112 > 1111", (0, 0, 20, 20, 20)),
        ("1112", (0, 10, 20, 30, 40)),
        # No gear is skipped, except into over five seconds at one speed.
        ("2224 > 2223", RISING),
        ("2224 > 2223", (10, 20, 30, 40, 40.5, 30)),
        ("2224", (10, 20, 30, 40, 30)),
        ("2224 > 2223", (10, 20, 30, *[40] * 5)),
        ("2224", (10, 20, 30, *[40] * 6)),
        ("2225 > 2224", (10, 20, 30, *[40] * 6)),
        ("2224 > 2223", (10, 20, 30, 35, *[40] * 6)),
    ],
)
def test_two_seconds_a_gear(case, speeds_kmh):
    check(fix.hold_two_seconds, case, Course(np.array(speeds_kmh, dtype=float)))


@pytest.mark.parametrize(
    ("case", "first", "last"),
    [
        ("2221222", 1, 6),  # never for first gear
        ("3332333 > 3333333", 1, 6),
        ("3332233 > 3222233", 1, 6),
        ("555544 > 544444", 1, 5),
        ("55554 > 55555", 1, 4),
        ("555544", 1, 3),  # after the acceleration
        ("5555445 > 5544445", 2, 6),
        ("33455445 > 33444445", 1, 7),
        ("2233445", 1, 6),
        ("344" + "5" * 10 + "45 > 344" + "5" * 12, 1, 14),
        # Two single seconds count together within a window of ten.
        ("554" + "5" * 8 + "45 > 5" + "4" * 11 + "5", 1, 12),
        ("554" + "5" * 9 + "45 > " + "5" * 14, 1, 13),
        ("5544" + "5" * 9 + "45 > 5444" + "5" * 11, 1, 14),
        ("55545455 > 54444455", 1, 7),
        # Two steps down become one, from the last use of that gear.
        ("666466556 > 655555556", 1, 8),
        ("34" + "6" * 10 + "46 > 34" + "5" * 11 + "6", 1, 13),
        ("6644" + "6" * 9 + "46 > 6444" + "5" * 10 + "6", 1, 14),
        # At the start, §4 c takes over if the higher gear returns for five seconds at most.
        ("32333332", 1, 6),
        ("5532332", 3, 5),
        ("32322", 1, 2),
        ("323333332 > 333333332", 1, 7),
        ("42443 > 43443", 1, 3),
        ("32443 > 33443", 1, 3),
    ],
)
def test_downshifts_while_accelerating(case, first, last):
    check(fix.settle_downshifts, case, Span(first, last))


@pytest.mark.parametrize(
    ("case", "lowest"),
    [
        ("3443 > 3333", "4334"),
        ("3443", "1341"),
        ("3443", "1431"),
        ("53343 > 53333", "11111"),
        ("2442", "1111"),
        ("344", "111"),
    ],
)
def test_a_brief_upshift_goes_only_if_the_lower_gear_is_possible_throughout(case, lowest):
    check(fix.drop_brief_upshifts, case, [int(digit) for digit in lowest])


@pytest.mark.parametrize(
    "case",
    [
        "34555545 > 34444445",  # either of the two seconds after it decides
        "34555554 > 34444454",
        "24555545 > 24444445",
        "345555554",
        "345555 > 344444",  # the end of the trace is a stop
        "34555500 > 34444400",
        "11222211 > 11111111",
        "00111100",
        "34333434 > 34333334",
        "34454344 > 34444344",
        "34403344",
    ],
)
def test_no_upshift_when_slowing(case):
    check(fix.no_upshift_when_slowing, case, Span(2, 5))


@pytest.mark.parametrize(
    ("gears", "settled"), [([4, 6, 6, 6, 4, 4], True), ([4, 5, 5, 5, 4, 4], False), ([4, 6, 6, 6, 6, 6], False)]
)
def test_only_a_halved_upshift_is_final(gears, settled):
    assert fix.no_upshift_when_slowing(list(gears), Span(1, 3)) is settled


@pytest.mark.parametrize("case", ["345333 > 340333", "664333", "555000", "333555"])
def test_neutral_before_an_acceleration_two_gears_lower(case):
    check(fix.declutch_before_deep_downshift, case, Span(3, 5))


@pytest.mark.parametrize("case", ["1211110 > 1200000", "2111110 > 2110000", "1222211 > 1222201", "0222220"])
def test_no_first_gear_when_stopping(case):
    check(fix.no_first_gear_when_stopping, case, Span(2, 5))


@pytest.mark.parametrize(
    "case",
    [
        "333221 > 333011",
        "333211 > 333011",
        "2555443 > 2555033",
        "455443",  # the gear before must last three seconds
        "545443",
        "555440",
        "555453",
        "555434",
        "555043",
        "444543",
        "55544",
    ],
)
def test_brief_downshifts(case):
    check(fix.skip_brief_downshifts, case)


@pytest.mark.parametrize(
    ("case", "highest"),
    [
        ("7055443 > 7044443", "9969999"),
        ("7055443 > 7004443", "1171111"),
        ("36705543 > 36704443", "99996999"),
        ("503321 > 502221", "994999"),
        ("605543", "555555"),  # j is only i + 1
        ("706543", "555555"),
        ("705553", "555555"),
        ("705521", "333333"),  # three steps
        ("705545", "555555"),
        ("705540", "555555"),
        ("775543", "555555"),
        ("70554", "55555"),
    ],
)
def test_extreme_gearboxes(case, highest):
    check(fix.join_brief_downshifts, case, [int(digit) for digit in highest])


@pytest.mark.parametrize(
    "case", ["4443330", "4444330 > 4444000", "4444431 > 4444401", "3343430 > 3343400", "4430000 > 4400000", "4400000"]
)
def test_a_brief_last_gear(case):
    check(fix.drop_brief_last_gear, case, Span(2, 5))


@pytest.mark.parametrize(
    ("case", "highest"),
    [("201 > 221", "121"), ("3504 > 3554", "1151"), ("504", "545"), ("503", "555"), ("100", "555"), ("534", "555")],
)
def test_neutral_between_neighbouring_gears_goes_if_the_higher_is_possible(case, highest):
    check(fix.drop_needless_neutral, case, [int(digit) for digit in highest])


@pytest.mark.parametrize("case", ["504 > 544", "1502 > 1522", "501", "303", "200", "532", "3504 > 3544"])
def test_neutral_is_suppressed_for_up_to_three_steps(case):
    check(fix.suppress_neutral, case)
