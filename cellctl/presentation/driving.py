"""Sheets for the trace and the dynamometer."""

from cellctl.presentation.sheet import Results, Sheet, figure


def coefficients(load: list[float] | None) -> tuple[str, ...]:
    return tuple(map(figure, load or (None, None, None), (".1f", ".3f", ".5f")))


def trace_sheet(trace: Results) -> Sheet:
    def row(period: Results) -> tuple[str, ...]:
        start_s, end_s = (period["start_s"], period["end_s"]) if "name" in period else (0, float("inf"))
        return (
            period.get("name", "whole cycle"),
            figure(period["distance_km"], ".3f"),
            figure(period["iwr_pct"], "+.2f"),
            figure(period["rmsse_kmh"], ".3f"),
            str(sum(start_s <= excursion["start_s"] < end_s for excursion in trace["excursions"])),
        )

    periods = [*trace["phases"], trace] if len(trace["phases"]) > 1 else [trace]
    return Sheet("Driving", ("Phase", "km", "IWR, %", "RMSSE, km/h", "Excursions"), list(map(row, periods)))


def named_coastdowns(load: Results) -> list[tuple[str, Results]]:
    return [(f"Run {n}", run) for n, run in enumerate(load["runs"], 1)] + [
        ("Verification", r) for r in load["verification"]
    ]


def road_load_sheet(load: Results) -> Sheet:
    rows = [("Target", *coefficients(load["target"]), "")]
    for name, run in named_coastdowns(load):
        error = "rejected" if run["rejected"] else figure(max(run["errors_n"], key=abs), "+.1f")
        rows.append((name, *coefficients(run["set"]), error))
    rows.append(("Setting", *coefficients(load["set"]), ""))
    return Sheet("Dynamometer setting", ("", "A, N", "B, N/(km/h)", "C, N/(km/h)²", "Error, N"), rows)


def dyno_check_sheet(check: Results) -> Sheet:
    errors = [{point["speed_kmh"]: point["error_n"] for point in points} for points in check.values()]
    speeds_kmh = sorted({speed_kmh for by_speed in errors for speed_kmh in by_speed})
    rows = [(f"{v:g}", *(figure(by_speed.get(v), "+.1f") for by_speed in errors)) for v in speeds_kmh]
    return Sheet("Dynamometer check", ("km/h", "Parasitic losses, error in N", "Unloaded coastdown, error in N"), rows)
