"""A run's report, as one self-contained HTML page or as a PDF."""

import base64
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from cellctl import __version__
from cellctl.archive.remarks import dated_comments
from cellctl.archive.verdict import Verdict, procedure_of, verdict_of
from cellctl.catalogue.procedures import blaming, stored_plan
from cellctl.catalogue.summary import Code, Summary
from cellctl.errors import InputError
from cellctl.report.chart import chart
from cellctl.report.entries import entries_of
from cellctl.report.letterhead import letterhead_of
from cellctl.runfile.channels import unit_of
from cellctl.runfile.run import Run, device_entries, file_sha256
from cellctl.sdk.bench import Bench, Facts
from cellctl.wording import STATUSES

if TYPE_CHECKING:
    from cellctl.report.pdf import Pages


def write_report(run_path: Path, out: Path) -> None:
    if out.suffix.lower() == ".pdf":
        from cellctl.report.pdf import write_pdf

        write_pdf(out, pages_of(run_path))
        return
    content, drawings = _parts(run_path)
    sources = [f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}" for svg in drawings]
    out.write_text(_template().render(content, pdf=False, plots=sources), "utf-8", errors="replace")


def pages_of(run_path: Path) -> "Pages":
    from cellctl.report.pdf import Pages

    content, drawings = _parts(run_path)
    named = {f"plot{index}": svg for index, svg in enumerate(drawings)}
    html = _template().render(content, pdf=True, plots=list(named))
    return Pages(html, named, str(content["mark"]), str(content["footer"]))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    return environment.get_template("report.html")


def _parts(run_path: Path) -> tuple[dict[str, object], list[str]]:
    with Run(run_path) as run:
        verdict = verdict_of(run)
        return _content(run, verdict), _drawings(run, verdict)


def _drawings(run: Run, verdict: Verdict) -> list[str]:
    if verdict.results is None:
        return [chart(*each) for each in Bench().charts(run, None, None)]
    plan = stored_plan(procedure := procedure_of(run), run)
    if procedure.charts:
        try:
            with blaming(procedure):
                return [chart(*each) for each in procedure.charts(run, plan, verdict.results)]
        except InputError as error:  # the report is worth having without them
            print(error, file=sys.stderr)
    return [chart(*each) for each in procedure.bench.charts(run, plan, verdict.results)]


def _mark(summary: Summary) -> str:
    return f"{', '.join(summary.marks)}: not evidence of a real test" if summary.marks else ""


def _content(run: Run, verdict: Verdict) -> dict[str, object]:
    summary, view = verdict.summary, verdict.view
    reasons = [("fail", summary.abort_reason)] if summary.abort_reason else []
    if summary.not_judged_again:
        reasons.append(("not_checked", summary.stored_notice))
    for check in (*summary.checks_with("fail"), *summary.checks_with("not_checked")):
        reasons.append((check.status, f"{STATUSES[check.status]}: {check.message} ({check.clause})"))
    details = view.details | {
        "Equipment": _devices(run) + view.details.get("Equipment", []),
        "Alarms, in run time": [(f"{alarm.time_s:.1f} s", alarm.message) for alarm in summary.alarms[:50]],
        "Comments": dated_comments(run),
        **entries_of(run),
    }
    number = run.attributes.get("test_number", "")
    return {
        "title": f"{view.title} report",
        "lab": letterhead_of(run),
        "footer": "  ·  ".join(filter(None, (number, run.path.name))),
        "record": _record(run) + [_code(each) for each in summary.code or ()],
        "mark": _mark(summary),
        "results": summary,
        "headline": summary.headline,
        "tone": summary.tone,
        "reasons": reasons,
        "statuses": STATUSES,
        "identity": [fact for fact in (("Test number", number), *view.facts, *_origin(run, summary)) if fact[1]],
        "sheets": view.sheets,
        "details": details.items(),
    }


def _air(run: Run) -> str:
    means = {name: run.signal("ambient", name).mean() for name in ("temperature_c", "humidity_pct", "pressure_kpa")}
    return ", ".join(f"{value:.1f} {unit_of(name)}" for name, value in means.items() if value == value)


def _origin(run: Run, summary: Summary) -> Facts:
    inputs = run.inputs
    return [
        ("Cell", inputs.get("cell", {}).get("name", "")),
        ("Air, mean of the run", _air(run)),
        ("Replay of", inputs.get("replay", {}).get("source", "")),
        ("Imported from", inputs.get("imported", {}).get("file", "")),
        ("Imported on" if summary.imported else "Started", (summary.started_at or "").replace("T", " ")),
        ("Operator", inputs["setup"]["operator"]),
        ("Driver", inputs["setup"]["driver"]),
    ]


def _devices(run: Run) -> Facts:
    entries = device_entries(run)
    return [
        (name, f"{text}, {entries[name]['rate_hz']:g} Hz")
        for name, text in run.inputs.get("identities", {}).items()
        if name in run.inputs["used"]
    ]


def _code(code: Code) -> tuple[str, str]:
    return f"{code.kind.capitalize()} {code.name}", f"{code.source}, SHA-256 {code.sha256}"


def _record(run: Run) -> Facts:
    return [
        ("Run file", run.path.name),
        ("Its SHA-256", file_sha256(run.path)),
        ("Raw data's SHA-256", run.attributes["raw_sha256"]),
        ("Software", f"recorded by {run.attributes['software']}, evaluated by cellctl {__version__}"),
    ]
