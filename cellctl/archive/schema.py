"""The JSON Schema of results, from their types."""

from collections.abc import Sequence

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from cellctl.catalogue.summary import Summary
from cellctl.sdk.procedure import AnyProcedure
from cellctl.sdk.results import Result

_ABOUT = (
    "The results of a run. A figure that is not known is null, and later releases may add keys. Besides its title, "
    "a figure states its unit, its clause and the range outside which it is not possible. A run that could not be "
    "judged has a check called evaluation, and none of its procedure's keys."
)


class _WithUnknowns(GenerateJsonSchema):
    def float_schema(self, schema: core_schema.FloatSchema) -> JsonSchemaValue:
        return super().float_schema(schema) | {"type": ["number", "null"]}

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])


def results_schema(procedures: Sequence[AnyProcedure]) -> dict[str, object]:
    models: list[type[Result]] = [Summary, *(procedure.results for procedure in procedures)]
    references, definitions = models_json_schema(
        [(each, "validation") for each in models], schema_generator=_WithUnknowns
    )
    unjudged = {"properties": {"checks": {"contains": {"properties": {"id": {"const": "evaluation"}}}}}}
    cases = [
        {
            "if": {"properties": {"procedure": {"const": procedure.name}}, "not": unjudged},
            "then": references[procedure.results, "validation"],
        }
        for procedure in procedures
    ]
    return {
        "$schema": _WithUnknowns.schema_dialect,
        "title": "cellctl results",
        "description": _ABOUT,
        "allOf": [references[Summary, "validation"], *cases],
        **definitions,
    }
