"""A run's report, as one self-contained HTML page or as a PDF."""

import base64
import sys
from collections.abc import Mapping
from pathlib import Path

import jinja2

from cellctl import __version__
from cellctl.archive.verdict import Verdict, procedure_of, verdict_of
from cellctl.catalogue.procedures import blaming, stored_plan
from cellctl.catalogue.summary import Code, Summary
from cellctl.errors import InputError
from cellctl.report.chart import chart
from cellctl.runfile.run import Run, device_entries, file_sha256
from cellctl.sdk.bench import Bench, Facts
from cellctl.wording import STATUSES


def write_report(run_path: Path, out: Path) -> None:
    with Run(run_path) as run:
        verdict = verdict_of(run)
        content, drawings = _content(run, verdict), _drawings(run, verdict)
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    template = environment.get_template("report.html")
    if out.suffix.lower() == ".pdf":
        from cellctl.report.pdf import write_pdf

        names = [f"plot{index}" for index in range(len(drawings))]
        html = template.render(content, pdf=True, plots=names)
        write_pdf(out, html, dict(zip(names, drawings, strict=True)), _mark(verdict.summary), run_path.name)
    else:
        sources = [f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}" for svg in drawings]
        out.write_text(template.render(content, pdf=False, plots=sources), "utf-8", errors="replace")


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
        "Alarms": [(f"{alarm.time_s:.1f} s", alarm.message) for alarm in summary.alarms[:50]],
        "Amendments": [(each.entered_at, _listed(each.data)) for each in summary.amendments],
        "Record": _record(run) + [_code(each) for each in summary.code or ()],
    }
    return {
        "title": f"{view.title} report",
        "mark": _mark(summary),
        "results": summary,
        "headline": summary.headline,
        "tone": summary.tone,
        "reasons": reasons,
        "statuses": STATUSES,
        "identity": [fact for fact in (*view.facts, *_origin(run, summary)) if fact[1]],
        "sheets": view.sheets,
        "details": details.items(),
    }


def _listed(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items() if value not in (None, ""))


def _origin(run: Run, summary: Summary) -> Facts:
    inputs = run.inputs
    return [
        ("Cell", inputs.get("cell", {}).get("name", "")),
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
