"""A run's report, as one self-contained HTML page or as a PDF."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from cellctl import __version__
from cellctl.config.plan import Plan
from cellctl.evaluation.signals import device_entries
from cellctl.evaluation.verdict import evaluate
from cellctl.presentation import sheets
from cellctl.presentation.driving import coefficients
from cellctl.presentation.headline import caveats, headline, tone
from cellctl.presentation.sheet import STATUSES, Results, marks_of
from cellctl.report.plots import plots
from cellctl.runfile.run import Run, file_sha256

Pairs = list[tuple[str, object]]
_TITLES = {
    "drive": "Driven cycle",
    "coastdown": "Dynamometer setting",
    "dyno-check": "Dynamometer check",
    "type1": "Type 1 emission test",
    "range": "Electric range test",
}


def write_report(run_path: Path, out: Path) -> None:
    results = evaluate(run_path)
    with Run(run_path) as run:
        plan = Plan.from_inputs(run.inputs, run_path)
        content, drawings = _content(run, plan, results), list(plots(run, plan, results))
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    template = environment.get_template("report.html")
    if out.suffix.lower() == ".pdf":
        from cellctl.report.pdf import write_pdf

        names = [f"plot{index}" for index in range(len(drawings))]
        html = template.render(content, pdf=True, plots=names)
        write_pdf(out, html, dict(zip(names, drawings, strict=True)), content["mark"], run_path.name)
    else:
        sources = [f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}" for svg in drawings]
        out.write_text(template.render(content, pdf=False, plots=sources), "utf-8", errors="replace")


def _content(run: Run, plan: Plan, results: Results) -> dict[str, Any]:
    marks = marks_of(results)
    reasons = [("fail", results["abort_reason"])] if results["abort_reason"] else []
    for status in ("fail", "not_checked"):
        found = (check for check in results["checks"] if check["status"] == status)
        reasons += [(status, f"{STATUSES[status]}: {check['message']} ({check['clause']})") for check in found]
    return {
        "title": f"{_TITLES.get(results['procedure'], results['procedure'])} report",
        "mark": f"{', '.join(marks)}: not evidence of a real test" if marks else "",
        "results": results,
        "headline": headline(results),
        "tone": tone(results["outcome"], bool(caveats(results))),
        "reasons": reasons,
        "statuses": STATUSES,
        "identity": [pair for pair in _identity(run, plan, results) if pair[1]],
        "sheets": list(sheets(results)),
        "details": [
            ("Dynamometer", _dynamometer(results)),
            ("Equipment", _equipment(run, plan)),
            ("Alarms", [(f"{alarm['time_s']:.1f} s", alarm["message"]) for alarm in results["alarms"][:50]]),
            ("Amendments", [(each["entered_at"], _listed(each["data"])) for each in results["amendments"]]),
            ("Record", _record(run)),
        ],
    }


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items() if value not in (None, ""))


def _identity(run: Run, plan: Plan, results: Results) -> Pairs:
    setup, car, facts = plan.setup, plan.vehicle if results["vehicle"] else None, plan.cycle.derivation
    not_stated = "not stated" if setup.procedure in ("type1", "range") else None
    changes = [f"downscaled by {facts['downscale']:.3f}"] if facts.get("downscale") else []
    changes += [f"capped at {facts['cap_kmh']:g} km/h"] if facts.get("cap_kmh") else []
    return [
        (
            "Vehicle",
            car and ", ".join(filter(None, (car.name, car.vin, car.fuel, f"test mass {car.test_mass_kg:g} kg"))),
        ),
        ("Odometer", setup.odometer_km is not None and f"{setup.odometer_km:,.0f} km"),
        ("Driving mode", setup.driving_mode or not_stated),
        ("Tyre pressure", f"{setup.tyre_pressure_kpa:g} kPa" if setup.tyre_pressure_kpa else not_stated),
        ("Cycle", results["cycle"] and ", ".join([plan.cycle_title, f"{plan.cycle.duration_s:g} s", *changes])),
        ("Rules", plan.rules.title),
        ("Cell", run.inputs.get("cell", {}).get("name")),
        ("Replay of", run.inputs.get("replay", {}).get("source")),
        ("Imported from", run.inputs.get("imported", {}).get("file")),
        ("Imported on" if "imported" in run.inputs else "Started", results["started_at"].replace("T", " ")),
        ("Operator", setup.operator),
        ("Driver", setup.driver),
    ]


def _dynamometer(results: Results) -> Pairs:
    if not (dyno := results.get("dynamometer")):
        return []
    form, setting = "{} N, {} N/(km/h), {} N/(km/h)²", dyno["setting"]
    return [
        ("Target", form.format(*coefficients(dyno["target"]))),
        ("Set and read back", f"{form.format(*coefficients(dyno['set']))}, inertia {dyno['inertia_kg']:.1f} kg"),
        ("From", _listed(setting) if setting else "the initial coefficients"),
    ]


def _equipment(run: Run, plan: Plan) -> Pairs:
    entries = device_entries(run)
    devices = [
        (name, f"{text}, {entries[name]['rate_hz']:g} Hz")
        for name, text in run.inputs.get("identities", {}).items()
        if name in run.inputs["used"]
    ]
    due = plan.history.due.items() if plan.history else ()
    return [*devices, *((name.replace("_", " "), f"due on {date}") for name, date in due)]


def _record(run: Run) -> Pairs:
    return [
        ("Run file", run.path.name),
        ("Its SHA-256", file_sha256(run.path)),
        ("Raw data's SHA-256", run.attributes["raw_sha256"]),
        ("Software", f"recorded by {run.attributes['software']}, evaluated by cellctl {__version__}"),
    ]
