"""The figures are those of GTR 15, unless a comment names another source."""

import pytest

from cellctl.regulation import fuels
from cellctl.regulation.fuels import FUELS

# Annex 7: hydrocarbons' density (§3.1.2), the numerator of DF (§3.2.1.1.1), and the two factors of §6.3 to §6.11.
ANNEX_7 = {
    "petrol-e0": (0.619, 13.5, 0.1155, 0.866),
    "petrol-e5": (0.632, 13.4, 0.118, 0.848),
    "petrol-e10": (0.646, 13.4, 0.1206, 0.829),
    "lpg": (0.649, 11.9, 0.1212, 0.825),
    "natural-gas": (0.716, 9.5, 0.1336, 0.749),
    "diesel-b0": (0.620, 13.4, 0.1156, 0.865),
    "diesel-b5": (0.623, 13.5, 0.1163, 0.860),
    "diesel-b7": (0.625, 13.5, 0.1165, 0.858),
    "ethanol-e85": (0.934, 12.5, 0.1743, 0.574),
}


def of_each(field):
    return {name: getattr(fuel, field) for name, fuel in FUELS.items()}


def test_the_constants_of_annex_7():
    fields = ("hydrocarbon_g_l", "stoichiometric_co2_pct", "consumption_factor", "carbon_share")
    assert {name: tuple(getattr(fuel, field) for field in fields) for name, fuel in FUELS.items()} == ANNEX_7


def test_densities():
    assert of_each("density_kg_l") == pytest.approx(
        {
            "petrol-e0": (0.720 + 0.734) / 2,  # Table A3/1
            "petrol-e5": (0.743 + 0.756) / 2,  # Table A3/5
            "petrol-e10": (0.743 + 0.756) / 2,  # Table A3/6
            "ethanol-e85": 0.785,  # cellctl's own: Table A3/7 has none
            "lpg": 0.538,  # Annex 7 §6.6
            "natural-gas": 0.654,  # Annex 7 §6.7
            "diesel-b0": (0.824 + 0.840) / 2,  # Table A3/14
            "diesel-b5": (0.833 + 0.837) / 2,  # Table A3/15
            "diesel-b7": (0.833 + 0.837) / 2,  # Table A3/17
        }
    )


def test_heating_values_of_table_a6_app2_1():
    """The gases are from that table in UN R154. It prints 11.39 as MJ/m³, which is read as kWh/m³."""
    petrol = {"petrol-e0": 8.92, "petrol-e5": 8.78, "petrol-e10": 8.64, "ethanol-e85": 6.41}
    diesel = {"diesel-b0": 9.85, "diesel-b5": 9.80, "diesel-b7": 9.79}
    assert of_each("heating_value_kwh_l") == petrol | diesel | {"lpg": 12.86 * 0.538, "natural-gas": 11.39}


def test_willans_factors_of_table_a6_app2_3():
    petrol = {"petrol-e0": (175, 186), "petrol-e5": (174, 185), "petrol-e10": (174, 184), "ethanol-e85": (169, 179)}
    diesel = dict.fromkeys(("diesel-b0", "diesel-b5", "diesel-b7"), (161, 161))
    assert of_each("willans_g_mj") == petrol | diesel | {"natural-gas": (129, 137), "lpg": (155, 164)}


def test_families():
    assert [name for name, fuel in FUELS.items() if not name.startswith(fuel.family)] == []
    assert {name for name, fuel in FUELS.items() if fuel.is_diesel} == {"diesel-b0", "diesel-b5", "diesel-b7"}
    assert {name for name, fuel in FUELS.items() if fuel.is_gas} == {"lpg", "natural-gas"}


def test_thresholds_of_table_a6_app2_2():
    assert [fuels.balance_threshold(phases) for phases in (2, 3, 4)] == [0.015, 0.01, 0.005]


def test_consumption_and_its_energy():
    # 0.1206/0.75 × (0.829 × 2 + 0.429 × 10 + 0.273 × 100) = 0.1608 × 33.248
    assert fuels.fuel_l_100km(FUELS["petrol-e10"], 0.75, 2, 10, 100) == pytest.approx(5.3462784)
    assert fuels.fuel_energy_wh(FUELS["petrol-e10"], 5, 20) == pytest.approx(8640)  # one litre


def test_the_co2_of_charging():
    assert fuels.alternator_co2_g_km(67, 161, 20) == pytest.approx(2.898)  # 0.0036 × 100 × 161/20
