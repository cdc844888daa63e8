"""Sheets for an emission test."""

from cellctl.presentation.sheet import Results, Sheet, figure

GAS_NAMES = {"co2_pct": "CO2", "co_ppm": "CO", "thc_ppmc": "THC", "ch4_ppm": "CH4", "nox_ppm": "NOx"}
_GAS_TITLES = {
    gas: f"{name}, {'%' if gas == 'co2_pct' else 'ppmC' if gas == 'thc_ppmc' else 'ppm'}"
    for gas, name in GAS_NAMES.items()
}
_TITLES = {
    "co_mg_km": ("CO, mg/km", ".1f"),
    "thc_mg_km": ("THC, mg/km", ".1f"),
    "nmhc_mg_km": ("NMHC, mg/km", ".1f"),
    "nox_mg_km": ("NOx, mg/km", ".1f"),
    "thc_nox_mg_km": ("THC + NOx, mg/km", ".1f"),
    "pm_mg_km": ("PM, mg/km", ".2f"),
    "pn_per_km": ("PN, 10¹¹/km", ".2f"),
    "rmsse_kmh": ("RMSSE, km/h", ".2f"),
}
_VERDICTS = {"pass": "met", "fail": "EXCEEDED", "not_checked": "no result"}


def limit_name(limit_id: str) -> str:
    return _TITLES[limit_id.rpartition(".")[2]][0].partition(",")[0]


def fuel_unit(section: Results) -> str:
    """Of any part of the results that has a fuel figure."""
    return "m³" if any(key.endswith(("fuel_m3_100km", "on_board_m3")) for key in section) else "l"


def limits_sheet(limits: list[Results]) -> Sheet:
    rows: list[tuple[str, ...]] = []
    for entry in limits:
        part, _, key = entry["id"].rpartition(".")
        title, spec = _TITLES[key]
        title += f" ({part.replace('three_phase', 'three phases').replace('_', ' ')})" if part else ""
        unit = 1e11 if key == "pn_per_km" else 1.0
        value, limit = entry["value"] and entry["value"] / unit, entry["limit"] / unit
        rows.append((title, figure(value, spec), format(limit, "g"), _VERDICTS[entry["status"]]))
    clauses = "; ".join(dict.fromkeys(entry["clause"] for entry in limits))
    return Sheet(f"Emission limits: {clauses}", ("", "Result", "Limit", "Verdict"), rows)


def final_sheet(emissions: Results) -> Sheet:
    final, three = emissions["final"], emissions.get("three_phase", {}).get("final")
    periods, unit = [*final["phases"], final | {"name": "whole cycle"}], fuel_unit(final)
    if three:  # in place of the whole, where no more was driven
        periods = [*(periods if len(final["phases"]) > 3 else periods[:-1]), three | {"name": "three phases"}]
    rows = [(p["name"], figure(p["co2_g_km"], ".2f"), figure(p["fuel_l_100km"], ".3f")) for p in periods]
    sheet = Sheet("CO2 and fuel, final", ("Phase", "CO2, g/km", f"Fuel, {unit}/100 km"), [*rows])
    if not three:
        return sheet
    efficiency = [figure(period.get("fuel_efficiency_km_l"), ".3f") for period in periods]
    return Sheet(
        sheet.title, (*sheet.headings, f"km/{unit}"), [(*row, text) for row, text in zip(rows, efficiency, strict=True)]
    )


def _thousandths(value: float | None) -> str:
    return figure(value and 1000 * value, ".1f")


def phases_sheet(emissions: Results) -> Sheet:
    rows = [
        (
            period.get("name", "whole cycle"),
            figure(period["distance_km"], ".3f"),
            figure(period["co2_g_km"], ".2f"),
            *(_thousandths(period[f"{gas}_g_km"]) for gas in ("co", "thc", "nmhc", "nox")),
            figure(period["pn_per_km"], ".2e"),
        )
        for period in (*emissions["phases"], emissions["cycle"])
    ]
    headings = ("Phase", "km", "CO2, g/km", "CO, mg/km", "THC, mg/km", "NMHC, mg/km", "NOx, mg/km", "PN, 1/km")
    return Sheet("Mass emissions as measured (steps 1 and 2)", headings, rows)


def working_sheet(emissions: Results) -> Sheet:
    phases = emissions["phases"]
    scalars = {"vmix_l": ("Diluted volume, l", ".0f"), "dilution_factor": ("Dilution factor", ".2f")}
    scalars |= {
        "humidity_g_kg": ("Humidity, g/kg", ".2f"),
        "kh": ("KH", ".3f"),
        "battery_change_wh": ("Battery, Wh", "+.2f"),
    }
    rows = [
        (title, *(figure(p[key], spec) for p in phases)) for key, (title, spec) in scalars.items() if key in phases[0]
    ]
    for kind in ("sample", "background"):
        rows += [
            (f"{kind.capitalize()} {title}", *(figure(p[kind][gas], ".4g") for p in phases))
            for gas, title in _GAS_TITLES.items()
        ]
    return Sheet("Bags and intermediate values", ("", *(phase["name"] for phase in phases)), rows)


def steps_sheet(emissions: Results) -> Sheet:
    titles = {"3": "3: battery balance", "4": "4: Ki", "4c": "4c: run-in", "5": "5: ambient, deterioration"}
    if battery := emissions.get("battery"):
        titles["3"] += (
            f", c = {figure(battery['criterion'], '.4f')}, {'applied' if battery['needed'] else 'not needed'}"
        )
    rows = [
        (
            titles[step],
            figure(values["co2"], ".3f"),
            *(_thousandths(values[gas]) for gas in ("co", "thc", "nmhc", "nox")),
        )
        for step, values in emissions["steps"].items()
    ]
    return Sheet(
        "Corrections (steps 3 to 5)",
        ("Step", "CO2, g/km", "CO, mg/km", "THC, mg/km", "NMHC, mg/km", "NOx, mg/km"),
        rows,
    )


def drift_sheet(emissions: Results) -> Sheet:
    rows = [
        (
            _GAS_TITLES[row["gas"]],
            *(f"{row[key]:g}" for key in ("full_scale", "span_gas")),
            *(figure(row[f"{point}_drift_pct"], "+.2f") for point in ("zero", "span")),
        )
        for row in emissions["analysers"]
    ]
    return Sheet("Analysers", ("Gas", "Range", "Span gas", "Zero drift, %", "Span drift, %"), rows)


def cross_check_sheet(emissions: Results) -> Sheet:
    names = {"co2": "CO2", "co": "CO", "thc": "THC", "nox": "NOx"}
    pairs = {f"{names[gas]} second by second, g": found for gas, found in emissions["second_by_second"].items()}
    fuel = emissions["on_board_fuel"]
    pairs[f"Fuel by OBD, {fuel_unit(fuel)}"] = {
        key: fuel[key] for key in ("on_board_l", "carbon_balance_l", "difference_pct")
    }
    rows = [(title, *map(figure, found.values(), (".4g", ".4g", "+.1f"))) for title, found in pairs.items()]
    return Sheet("Cross-checks", ("", "Value", "From the bags", "Difference, %"), rows)


def diagnostics_sheet(scans: Results) -> Sheet:
    rows: list[tuple[str, ...]] = []
    for stage, ecus in scans.items():
        for name, ecu in ecus.items():
            status = ecu.get("status", {})
            ready = status.get("ready", {})
            codes = [*ecu.get("stored_codes", ()), *(f"{code} pending" for code in ecu.get("pending_codes", ()))]
            identity = " ".join([*ecu.get("calibration_ids", ()), *ecu.get("cvns", ())])
            lamp = {True: "ON", False: "off", None: "–"}[status.get("lamp")]
            monitors = f"{sum(ready.values())} of {len(ready)}"
            rows.append((f"{name}, {stage}", ecu.get("vin", "–"), identity, lamp, monitors, ", ".join(codes) or "none"))
    return Sheet("On-board diagnostics", ("ECU", "VIN", "Calibration, CVN", "Lamp", "Ready", "Codes"), rows)


def readings_sheet(readings: list[Results]) -> Sheet:
    """As the procedure takes them, the latest first."""
    rows = [
        (
            entry["title"],
            *(f"{figure(entry['values'][gas], '.4g')} / {entry['ranges'][gas]['full_scale']:g}" for gas in GAS_NAMES),
        )
        for entry in reversed(readings)
    ]
    return Sheet("Readings", ("Reading / range", *_GAS_TITLES.values()), rows)
