"""The cell's files, for a console that may sit on another machine."""

import shutil
from collections.abc import Mapping
from datetime import datetime

import tomli_w

from cellctl.catalogue.procedures import all_procedures, all_trouble
from cellctl.config.cross_checks import shipped_cross_checks
from cellctl.config.cycles import cycle_names
from cellctl.config.figures import refuse_impossible_factors, typing_doubts
from cellctl.config.files import named_files, shipped_names, validate
from cellctl.config.folders import home, slug, where_runs_are
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.errors import InputError
from cellctl.runfile.output import written_whole
from cellctl.sdk.procedure import AnyProcedure


def catalogue() -> dict[str, object]:
    procedures = all_procedures()
    return {
        "procedures": {name: procedure.title for name, procedure in procedures.items() if not procedure.by_hand},
        "by_hand": {name: procedure.title for name, procedure in procedures.items() if procedure.by_hand},
        "runs_at": where_runs_are(),
        "options": {name: _form(procedure) for name, procedure in procedures.items()},
        "bench_options": {name: list(procedure.bench.OPTIONS.model_fields) for name, procedure in procedures.items()},
        "trouble": all_trouble(),
        "vehicles": sorted(named_files("vehicles")),
        "cycles": sorted(cycle_names()),
        "rules": sorted(named_files("rules")),
    }


def _form(procedure: AnyProcedure) -> dict[str, object]:
    schemas = procedure.setup_type.schemas()
    return {key: schemas[key] for key in procedure.form_keys()}


def read_vehicle(name: str) -> dict[str, object]:
    return {"vehicle": load_vehicle(name).model_dump(mode="json", exclude_unset=True, exclude_none=True)}


def save_vehicle(name: str, data: Mapping[str, object], replace: bool, sure: bool = True) -> dict[str, object]:
    vehicle = validate(Vehicle, data, "Vehicle")
    refuse_impossible_factors(vehicle, shipped_cross_checks(), "Vehicle")
    name = slug(name or vehicle.name)
    path = home() / "vehicles" / f"{name}.toml"
    if name in shipped_names("vehicles"):
        raise InputError(f"{name!r} is a shipped vehicle. Save yours under another file name.")
    if path.exists() and not replace:
        raise InputError(f"There is already a vehicle {name!r}. Open it to edit it, or choose another file name.")
    if not sure and (doubts := typing_doubts(vehicle, shipped_cross_checks())):
        return {"error": "\n".join(f"Vehicle: {text}." for text in doubts), "doubt": True}
    if path.exists():  # the form knows nothing of its comments, or of a curve that it takes from a file
        with written_whole(
            path.parent / "earlier" / f"{name}-{datetime.now().astimezone():%Y%m%d-%H%M%S}.toml"
        ) as draft:
            shutil.copyfile(path, draft)
    with written_whole(path) as draft:
        draft.write_text(tomli_w.dumps(vehicle.model_dump(mode="json", exclude_unset=True, exclude_none=True)), "utf-8")
    return {"name": name, **read_vehicle(str(path))}
