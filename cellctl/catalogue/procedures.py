"""The procedures by name. A shipped one is a folder under cellctl/procedures, and is found by being there."""

import contextlib
import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import cellctl.procedures
from cellctl.catalogue.devices import added_kinds
from cellctl.catalogue.loading import Added, load_added, named_if_broken
from cellctl.catalogue.summary import Code, Summary
from cellctl.config.files import suggestion
from cellctl.config.folders import home
from cellctl.errors import InputError
from cellctl.runfile.run import Run
from cellctl.sdk.options import Options
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure, Procedure

_PRINTED_KEYS = ("run_file", "comparison", "stored_outcome", "error")


@cache
def shipped_procedures() -> dict[str, AnyProcedure]:
    package = cellctl.procedures
    folders = [each.name for each in pkgutil.iter_modules(package.__path__) if each.ispkg]
    modules = [importlib.import_module(f"{package.__name__}.{folder}.declaration") for folder in folders]
    return {each.name: each for module in modules for each in vars(module).values() if isinstance(each, Procedure)}


def added_procedures() -> Added[AnyProcedure]:
    return _added(home())


@cache
def _added(folder: Path) -> Added[AnyProcedure]:
    return load_added("procedures", Procedure, list(shipped_procedures().values()), _vet)


def _vet(procedure: AnyProcedure) -> None:
    """What would otherwise show only at the end of a test."""
    if procedure.name in shipped_procedures():
        raise ValueError(f"the name {procedure.name!r} is taken")
    if taken := [key for key in procedure.results.model_fields if key in (*Summary.model_fields, *_PRINTED_KEYS)]:
        raise ValueError(f"results: the key {taken[0]!r} is one of cellctl's own")
    for model in (procedure.setup_type, procedure.results, *procedure.amendments):
        model.model_json_schema()
    for amendment in procedure.amendments:
        if amendment.model_fields["kind"].is_required() or not hasattr(amendment, "TITLE"):
            raise ValueError(f"{amendment.__name__}: needs a TITLE, and a default for kind")


def all_procedures() -> dict[str, AnyProcedure]:
    return shipped_procedures() | {name: each.declared for name, each in added_procedures().found.items()}


def all_trouble() -> list[str]:
    """A message for each procedure or driver that could not be used."""
    return added_procedures().trouble + added_kinds().trouble


def installed(name: str) -> AnyProcedure | None:
    """A lab's code is not loaded for the sake of a shipped procedure."""
    return shipped_procedures().get(name) or all_procedures().get(name)


def find_procedure(name: str) -> AnyProcedure:
    if procedure := installed(name):
        return procedure
    known = all_procedures()
    unknown = f"Unknown procedure {name!r}.{suggestion(name, known)} Known: {', '.join(known)}."
    raise InputError("\n".join([unknown, *added_procedures().trouble]))


def code_of(procedure: AnyProcedure) -> Code | None:
    """None for a shipped one."""
    return None if procedure.name in shipped_procedures() else added_procedures().found[procedure.name].code


def make_plan(setup: Mapping[str, object], source: object = "Options") -> Plan:
    name = setup.get("procedure", Options.model_fields["procedure"].default)
    procedure = find_procedure(str(name))
    with blaming(procedure):
        options = procedure.setup_type.parse(setup, source)
        procedure.setup_type.parse(options.to_json(), source)  # as the judge will, when it is too late to refuse
        for other in shipped_procedures().values() if options.unheeded else ():  # they must still make sense
            other.setup_type.parse(options.unheeded, source)
        return procedure.bench.plan(options)


def stored_plan(procedure: AnyProcedure, run: Run) -> Plan:
    setup = procedure.setup_type.parse(
        run.inputs["setup"], f"{run.path}: holds options that its procedure does not take"
    )
    return procedure.bench.stored_plan(setup, run.inputs, run.path)


def blaming(procedure: AnyProcedure) -> contextlib.AbstractContextManager[None]:
    """A bug in a lab's procedure is bad input, and says where it is."""
    code = code_of(procedure)
    return named_if_broken(f"The procedure {procedure.name!r}") if code else contextlib.nullcontext()
