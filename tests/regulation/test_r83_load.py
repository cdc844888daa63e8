"""UN R83 Annex 4a §6.2.1 and Table 3."""

import pytest

from cellctl.regulation.r83_load import REFERENCE_SPEEDS_KMH, table_inertia_kg, table_load

# The band's highest reference mass, then inertia, the force at 80 km/h, a and b. The last band has no end.
TABLE_3 = [
    (480, 455, 171, 3.8, 0.0261), (540, 510, 185, 4.2, 0.0282), (595, 570, 194, 4.4, 0.0296),
    (650, 625, 203, 4.6, 0.0309), (710, 680, 212, 4.8, 0.0323), (765, 740, 221, 5.0, 0.0337),
    (850, 800, 230, 5.2, 0.0351), (965, 910, 252, 5.7, 0.0385), (1080, 1020, 270, 6.1, 0.0412),
    (1190, 1130, 284, 6.4, 0.0433), (1305, 1250, 302, 6.8, 0.0460), (1420, 1360, 315, 7.1, 0.0481),
    (1530, 1470, 329, 7.4, 0.0502), (1640, 1590, 338, 7.6, 0.0515), (1760, 1700, 351, 7.9, 0.0536),
    (1870, 1810, 365, 8.2, 0.0557), (1980, 1930, 378, 8.5, 0.0577), (2100, 2040, 387, 8.7, 0.0591),
    (2210, 2150, 396, 8.9, 0.0605), (2380, 2270, 405, 9.1, 0.0619), (2610, 2270, 423, 9.5, 0.0646),
    (9999, 2270, 441, 9.9, 0.0674),
]  # fmt: skip


def test_both_ends_of_every_band():
    above_kg = 0
    for top_kg, inertia_kg, force_n, a, b in TABLE_3:
        for mass_kg in (above_kg + 0.1, top_kg):
            load = table_load(mass_kg, True, False)
            assert (table_inertia_kg(mass_kg), load) == (inertia_kg, (a, 0, b)), mass_kg
            assert load.force_n(80.0) == pytest.approx(force_n, abs=1)
        above_kg = top_kg


@pytest.mark.parametrize(
    ("mass_kg", "passenger_car", "all_wheel_drive", "factor"),
    [(1700, False, False, 1), (1701, False, False, 1.3), (1701, True, False, 1), (1700, True, True, 1.3)],
)
def test_heavy_vans_and_all_wheel_drive(mass_kg, passenger_car, all_wheel_drive, factor):
    assert table_load(mass_kg, passenger_car, all_wheel_drive) == pytest.approx((7.9 * factor, 0, 0.0536 * factor))


def test_reference_speeds():
    assert sorted(REFERENCE_SPEEDS_KMH, reverse=True) == [120, 100, 80, 60, 40, 20]  # Appendix 1 §1.2.4
