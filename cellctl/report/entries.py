"""What was added to a run afterwards, in words."""

from collections.abc import Mapping

from cellctl.archive.remarks import REMARKS, Comment
from cellctl.catalogue.procedures import installed
from cellctl.runfile.names import in_words, title_of
from cellctl.runfile.run import Run
from cellctl.sdk.bench import Facts
from cellctl.sdk.results import figure


def entries_of(run: Run) -> dict[str, Facts]:
    """By heading: the entry that counts in full, and of each earlier one what differs from it."""
    procedure = installed(run.inputs["setup"]["procedure"])
    models = REMARKS | {each.name(): each for each in (procedure.amendments if procedure else ())}
    found = {}
    for kind in dict.fromkeys(each["data"]["kind"] for each in run.amendments):
        if (model := models.get(kind)) is Comment:
            continue
        schemas = model.model_json_schema()["properties"] if model else {}
        *earlier, latest = [each for each in run.amendments if each["data"]["kind"] == kind]
        titles = {key: title_of(key, schemas.get(key, {})) for key in latest["data"] if key != "kind"}
        facts = [(title, text) for key, title in titles.items() if (text := _text(latest["data"][key]))]
        facts.append(("Entered", f"{_time(latest['entered_at'])}{'. This entry counts' if earlier else ''}"))
        for each in reversed(earlier):
            data = each["data"]
            other = [
                f"{titles[k]}: {_text(data.get(k)) or 'empty'}" for k in titles if data.get(k) != latest["data"][k]
            ]
            facts.append(("Replaced", f"The entry of {_time(each['entered_at'])}. {'; '.join(other) or 'The same'}"))
        found[model.TITLE if model else in_words(kind)] = facts
    return found


def _time(iso: str) -> str:
    return iso[:19].replace("T", " ")


def _text(value: object, between: str = ", ") -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{in_words(key, with_unit=True)} {text}" for key in value if (text := _text(value[key])))
    if isinstance(value, list):
        return between.join(_text(each, " and ") for each in value)
    return figure(value, ".10g") if isinstance(value, float) else "" if value is None else str(value)
