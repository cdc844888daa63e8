"""How a run's results are shown. It is plain data, so it serves where the procedure's code is not."""

from collections.abc import Mapping
from functools import cache

from cellctl.catalogue.procedures import blaming, code_of
from cellctl.errors import InputError
from cellctl.plain import leaves
from cellctl.sdk.amendments import Amendment
from cellctl.sdk.bench import Facts
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.results import Result, figure
from cellctl.sdk.sheets import Sheet, sheets_of

_MOST_VALUES = 500


class Form(Result):
    """For an amendment that a person may type."""

    kind: str
    title: str
    fields: dict[str, dict[str, object]]  # the JSON Schema of each key


class View(Result):
    title: str
    facts: Facts = []
    sheets: list[Sheet] = []
    details: dict[str, Facts] = {}
    forms: list[Form] = []


def view_of(procedure: AnyProcedure, plan: Plan, results: Result | None) -> View:
    forms = [each for each in procedure.amendments if results and each.TYPED and each.fits(results)]
    return View(
        title=procedure.report_title or procedure.title,
        facts=procedure.bench.facts(plan) + _own_options(procedure, plan),
        sheets=_sheets(procedure, plan, results) if results else [],
        details=procedure.bench.details(plan, results),
        forms=list(map(form_of, forms)),
    )


def form_of(amendment: type[Amendment]) -> Form:
    return Form(kind=amendment.name(), title=amendment.TITLE, fields=_fields(amendment))


def bare_view(name: str, sections: Mapping[str, object]) -> View:
    """For results that were stored without a view."""
    values = [leaf for key, section in sections.items() for leaf in leaves(key, section)]
    rows = [(key, figure(value, ".6g") if isinstance(value, float) else str(value)) for key, value in values]
    notes = ["A workbook has the rest."] if len(rows) > _MOST_VALUES else []
    sheet = Sheet("Stored results", ("Key", "Value"), rows[:_MOST_VALUES], notes=notes, in_summary=False)
    return View(title=name, sheets=[sheet])


def _own_options(procedure: AnyProcedure, plan: Plan) -> Facts:
    """Those of a lab's procedure, which cellctl cannot know to be unimportant."""
    if not code_of(procedure):
        return []
    fields, values = procedure.setup_type.model_fields, plan.setup.to_json()
    keys = [key for key in fields if key not in procedure.bench.OPTIONS.model_fields and values[key] is not None]
    return [(fields[key].title or key, str(values[key])) for key in keys]


def _sheets(procedure: AnyProcedure, plan: Plan, results: Result) -> list[Sheet]:
    """A lab's sheets that fail give way to plain ones, and change no verdict."""
    try:
        with blaming(procedure):
            made = procedure.sheets(results, plan) if procedure.sheets else sheets_of(results)
            return [sheet.as_text() for sheet in made if sheet.rows]
    except InputError as error:
        return [Sheet("Sheets", ("",), [(str(error),)]), *(sheet for sheet in sheets_of(results) if sheet.rows)]


@cache
def _fields(amendment: type[Amendment]) -> dict[str, dict[str, object]]:
    return {key: entry for key, entry in amendment.model_json_schema()["properties"].items() if key != "kind"}
