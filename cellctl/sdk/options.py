"""What the operator chooses for a test. The command line and the console's form are made from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr

from cellctl.config.files import Model, validate
from cellctl.sdk.released import RELEASED

Text = Annotated[str, Field(max_length=200)]
Source = Annotated[str, Field(min_length=1, max_length=1000)]  # a shipped name, or a path
OF_THE_MOMENT: dict[str, Any] = {"once": True}  # in an option's schema: a form empties it once a test has used it


@dataclass(frozen=True)
class Flag:
    """An option on the command line. Without one, `speed_kmh` is `--speed-kmh`, and its help is its title."""

    name: str
    help: str = ""
    metavar: str | None = None


class Options(Model):
    # Keys that a subclass inherits from its bench's options, and wants in the console's form all the same.
    ALSO_IN_FORM: ClassVar[tuple[str, ...]] = ()

    procedure: Text = "drive"
    operator: Annotated[Text, Flag("--operator", "The operator's name, for the record.")] = ""
    _unheeded: dict[str, object] = PrivateAttr(default_factory=dict)

    @classmethod
    def parse(cls, data: Mapping[str, object], source: object) -> Self:
        """A released option that this procedure lacks is put aside, and only recorded."""
        unheeded = {key: data[key] for key in data if key in RELEASED and key not in cls.model_fields}
        options = validate(cls, {key: data[key] for key in data if key not in unheeded}, source)
        options._unheeded = {
            key: value for key, value in unheeded.items() if value not in (None, RELEASED[key].default)
        }
        return options

    @classmethod
    def flags(cls) -> dict[str, Flag]:
        found = {}
        for key, entry in cls.model_fields.items():
            by_default = Flag(f"--{key.replace('_', '-')}", entry.description or entry.title or "")
            found[key] = next((each for each in entry.metadata if isinstance(each, Flag)), by_default)
        del found["procedure"]
        return found

    @classmethod
    def schemas(cls) -> dict[str, dict[str, Any]]:
        """The JSON Schema of each option, with a title, and with the choices of an Enum written out."""
        whole = cls.model_json_schema()

        def resolved(schema: dict[str, Any]) -> dict[str, Any]:
            if "anyOf" in schema:
                return schema | {"anyOf": [resolved(each) for each in schema["anyOf"]]}
            named = whole["$defs"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else {}
            return {key: value for key, value in (named | schema).items() if key != "$ref"}

        return {key: {"title": key} | resolved(schema) for key, schema in whole["properties"].items()}

    @property
    def unheeded(self) -> Mapping[str, object]:
        return self._unheeded

    def unheeded_flags(self) -> list[str]:
        return [RELEASED[key].flag for key in self._unheeded]

    def to_json(self) -> dict[str, object]:
        defaults = {key: each.default for key, each in RELEASED.items()}
        return defaults | self._unheeded | self.model_dump(mode="json")
