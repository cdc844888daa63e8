"""Ranges and electric consumption."""

from cellctl.presentation.emissions import fuel_unit
from cellctl.presentation.sheet import Results, Sheet, figure

_PLUG_IN = {
    "aer_km": "All-electric range AER, km",
    "aer_city_km": "AER city, km",
    "eaer_km": "Equivalent range EAER, km",
    "r_cda_km": "Actual depleting range R_CDA, km",
    "r_cdc_km": "Depleting cycle range R_CDC, km",
    "consumption_wh_km": "Consumption over EAER, Wh/km",
    "depleting_co2_g_km": "Depleting CO2, g/km",
    "depleting_fuel_l_100km": "Depleting fuel, l/100 km",
    "depleting_consumption_wh_km": "Depleting consumption, Wh/km",
    "weighted_co2_g_km": "Weighted CO2, g/km",
    "weighted_fuel_l_100km": "Weighted fuel, l/100 km",
    "weighted_consumption_wh_km": "Weighted consumption, Wh/km",
}


def range_sheet(found: Results) -> Sheet:
    rows: list[tuple[str, ...]] = []
    if found["method"] == "depleting":
        if final := found.get("final"):
            unit = f"{fuel_unit(final)}/100 km"
            rows += [(title.replace("l/100 km", unit), figure(final.get(key), "g")) for key, title in _PLUG_IN.items()]
        rows += [(f"EAER {each['name']}, km", figure(each["eaer_km"], ".0f")) for each in found.get("phases", ())]
        return Sheet("Range", ("Charge-depleting test", "Result"), rows)
    for name, each in (("cycle", found), ("city", found["city"]), *((p["name"], p) for p in found["phases"])):
        figures = (figure(each["final"][key], ".0f") for key in ("range_km", "consumption_wh_km"))
        rows.append((name, *figures, figure(each["dc_consumption_wh_km"], ".1f")))
    return Sheet("Range", (f"{found['method'].capitalize()} test", "Range, km", "Mains, Wh/km", "Battery, Wh/km"), rows)


def weighted_sheet(found: Results) -> Sheet:
    rows: list[tuple[str, ...]] = []
    if weighted := found.get("weighted"):
        for name in ("CO", "THC", "NMHC", "NOx"):
            value_g_km = weighted[f"{name.lower()}_g_km"]
            rows.append((f"{name}, mg/km", figure(value_g_km and 1000 * value_g_km, ".1f")))
        rows.append(("PN, 1/km", figure(weighted["pn_per_km"], ".2e")))
    return Sheet("Weighted emissions", ("Weighted by utility factors", "Result"), rows)


def energy_sheet(found: Results) -> Sheet:
    rows: list[tuple[str, ...]] = [("Usable energy, Wh", figure(found["usable_energy_wh"], ".0f"))]
    rows += [("Recharged energy, Wh", figure(found.get("recharged_energy_wh"), ".0f"))]
    rows += [("Sum of utility factors", figure(found["utility_factor"], ".4f"))] if "utility_factor" in found else []
    return Sheet("Energy", ("Energy", "Value"), rows + [(note, "") for note in found["notes"]])


def segments_sheet(found: Results) -> Sheet:
    headings: tuple[str, ...] = ("Segment", "Run time, s", "km", "From the battery, Wh")
    formats = {"start_s": ".0f", "distance_km": ".3f", "energy_wh": ".1f"}
    if found["method"] == "depleting":
        headings += ("REEC", "CO2, g/km", "IWR, %")
        formats |= {"reec": ".3f", "co2_g_km": ".2f", "iwr_pct": "+.2f"}
    rows = [
        (
            each["name"] + " city" * (each.get("role") == "city"),
            *(figure(each[key], spec) for key, spec in formats.items()),
        )
        for each in found.get("segments") or found["cycles"]
    ]
    return Sheet("Segments", headings, rows)


def whole_log_sheet(found: Results) -> Sheet:
    row = (
        "Whole log",
        *(
            figure(found[key], spec)
            for key, spec in (("distance_km", ".3f"), ("energy_wh", ".1f"), ("charge_ah", ".3f"))
        ),
    )
    return Sheet("Battery", ("Battery", "km", "Given, Wh", "Given, Ah"), [row])


def depletion_sheet(live: Results) -> Sheet:
    rows: list[tuple[str, ...]] = [
        ("Segment", live.get("segment", "")),
        ("Distance, km", figure(live.get("distance_km"), ".1f")),
        ("From the battery, Wh", figure(live.get("energy_wh"), ".0f")),
    ]
    rows += [(f"REEC of cycle {number}", figure(reec, ".3f")) for number, reec in enumerate(live.get("reec", ()), 1)]
    return Sheet("So far", ("So far", ""), rows)
