"""Questions at the terminal. An answer that will not do is explained and asked for again."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from cellctl.config.files import suggestion
from cellctl.errors import InputError

R = TypeVar("R")


class Questions:
    def ask(self, question: str, parse: Callable[[str], R], default: str | None = None) -> R:
        """`parse` raises ValueError or InputError. Without a default, an answer is required."""
        while True:
            answer = input(f"{question}{f' [{default}]' if default else ''}: ").strip() or default
            try:
                if answer is None:
                    raise ValueError("This needs an answer")
                return parse(answer)
            except ValidationError as error:
                print(f"  It {error.errors()[0]['msg'].removeprefix('Input ').removeprefix('String ')}.")
            except (ValueError, InputError) as error:
                print(f"  {str(error).removesuffix('.')}{'' if str(error).endswith('?') else '.'}")

    def key(self, question: str, model: type[BaseModel], key: str, default: object = None) -> object:
        """One that `model` would take for that key. With the default "", no answer gives None."""
        field = model.model_fields[key]
        adapter: TypeAdapter[object] = TypeAdapter(Annotated[field.annotation, field])  # type: ignore[arg-type]

        def parse(answer: str) -> object:
            if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", answer):
                raise ValueError(
                    f"That can be read in two ways. Write {answer.replace(',', '')} or {answer.replace(',', '.')}"
                )
            if number := re.fullmatch(r"-?\d+([.,]\d+)?", answer):
                return adapter.validate_python(float(answer.replace(",", ".")) if number[1] else int(answer))
            return adapter.validate_python(answer) if answer else None

        return self.ask(question, parse, None if default is None else str(default))

    def choose(self, question: str, choices: Mapping[str, str], default: str | None = None) -> str:
        """By number or by name. `choices` has a few words for each name. The name of a file is taken as it is."""
        print(f"\n{question}")
        for number, (name, words) in enumerate(choices.items(), 1):
            print(f"  {number:2}  {name:34} {words}".rstrip())

        def parse(answer: str) -> str:
            names = list(choices)
            if answer.isdecimal() and 1 <= int(answer) <= len(names):
                return names[int(answer) - 1]
            if answer.lower() in choices or answer.lower().endswith(".toml"):
                return answer.lower() if answer.lower() in choices else answer
            raise ValueError(f"Give a number from 1 to {len(names)}, or a name.{suggestion(answer, names)}")

        return self.ask("Choice", parse, default)
