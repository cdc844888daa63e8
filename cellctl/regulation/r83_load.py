"""Inertia and load by reference mass (UN R83 Annex 4a §6.2.1.2, Table 3)."""

import math

from cellctl.regulation.road_load import RoadLoad

REFERENCE_SPEEDS_KMH = (20.0, 40.0, 60.0, 80.0, 100.0, 120.0)  # §6.2.1.1
# Highest reference mass, inertia, a in N, and b in N/(km/h)², which the table's header misprints.
# fmt: off
_TABLE_3 = (
    (480, 455, 3.8, 0.0261), (540, 510, 4.2, 0.0282), (595, 570, 4.4, 0.0296), (650, 625, 4.6, 0.0309),
    (710, 680, 4.8, 0.0323), (765, 740, 5.0, 0.0337), (850, 800, 5.2, 0.0351), (965, 910, 5.7, 0.0385),
    (1080, 1020, 6.1, 0.0412), (1190, 1130, 6.4, 0.0433), (1305, 1250, 6.8, 0.0460), (1420, 1360, 7.1, 0.0481),
    (1530, 1470, 7.4, 0.0502), (1640, 1590, 7.6, 0.0515), (1760, 1700, 7.9, 0.0536), (1870, 1810, 8.2, 0.0557),
    (1980, 1930, 8.5, 0.0577), (2100, 2040, 8.7, 0.0591), (2210, 2150, 8.9, 0.0605), (2380, 2270, 9.1, 0.0619),
    (2610, 2270, 9.5, 0.0646), (math.inf, 2270, 9.9, 0.0674),
)
# fmt: on


def table_inertia_kg(reference_mass_kg: float) -> float:
    return float(next(inertia_kg for top_kg, inertia_kg, _, _ in _TABLE_3 if reference_mass_kg <= top_kg))


def table_load(reference_mass_kg: float, passenger_car: bool, all_wheel_drive: bool) -> RoadLoad:
    """What the dynamometer itself absorbs, so it is a setting and not a target."""
    a_n, b = next((a_n, b) for top_kg, _, a_n, b in _TABLE_3 if reference_mass_kg <= top_kg)
    factor = 1.3 if all_wheel_drive or (not passenger_car and reference_mass_kg > 1700) else 1.0
    return RoadLoad(a_n * factor, 0.0, b * factor)
