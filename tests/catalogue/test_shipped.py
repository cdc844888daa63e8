"""What holds for every shipped procedure: its flags, its schema, and that nothing else knows it."""

import ast
import json
import os
import shutil
import subprocess
import typing

import jsonschema
import pytest

from cellctl import InputError, evaluate, sdk
from cellctl.archive.schema import results_schema
from cellctl.catalogue.procedures import shipped_procedures
from cellctl.sdk.results import Result, quantities
from tests.support import COMMAND, ROOT, RUNS, SHORT_CYCLE, cellctl, plan_for

NAMES = sorted(shipped_procedures())
TESTS = [name for name in NAMES if not shipped_procedures()[name].by_hand]
SCHEMA = json.loads((ROOT / "docs/results.schema.json").read_text("utf-8"))
# Every option of the first release, by its flag and by its key in a message, with a value.
RELEASED = [
    ("--vehicle", "vehicle", "plug-in"),
    ("--cycle", "cycle", "wltc-3b"),
    ("--rules", "rules", "gtr15"),
    ("--variant", "variant", "three-phase"),
    ("--downscale", "downscale", 0.02),
    ("--cap", "cap_kmh", 90),
    ("--gears", "gears", None),
    ("--cycle-unit", "cycle_unit", "kmh"),
    ("--cycle-column", "cycle_columns", {"speed": "2"}),
    ("--operator", "operator", "day shift"),
    ("--driver-name", "driver", "robot 2"),
    ("--odometer", "odometer_km", 3000),
    ("--practice", "practice", True),
    ("--table-load", "table_load", True),
    ("--method", "method", "iterative"),
    ("--accelerate-by", "accelerate_by", "driver"),
    ("--max-runs", "max_runs", 4),
    ("--warm", "warm", True),
    ("--soak-hours", "soak_h", 9),
    ("--oil-temperature", "oil_temperature_c", 23),
    ("--coolant-temperature", "coolant_temperature_c", 22),
    ("--cvs-flow", "cvs_flow_m3_min", 9),
    ("--range-method", "range_method", "shortened"),
    ("--constant-speed", "constant_speed_kmh", 105),
    ("--constant-km", "constant_km", 3),
    ("--sustaining", "sustaining", "a.h5"),
]


def sources(*folders):
    return {path: ast.parse(path.read_text("utf-8")) for folder in folders for path in (ROOT / folder).rglob("*.py")}


@pytest.mark.parametrize("name", TESTS)
def test_every_released_option_is_taken_and_recorded(name):
    setup = {key: value for _, key, value in RELEASED}
    recorded = plan_for(procedure=name, **setup).to_inputs()["setup"]
    assert {key: recorded[key] for key in setup} == setup


@pytest.mark.parametrize("name", TESTS)
def test_every_released_flag_is_taken_before_or_after_the_name(name):
    words = []
    for flag, _, value in RELEASED:
        if value is not None:
            words.append([flag] if value is True else [flag, "speed=2" if isinstance(value, dict) else value])
    words += [["--force"], ["--seed", 1], ["--driver", "robot"], ["--fault", "dyno:silent@1"], ["--speed=max"]]
    before, after = ([word for each in part for word in each] for part in (words[0::2], words[1::2]))
    # The gear table is read once all options have been taken.
    done = cellctl("run", *before, name, *after, "--cell", "drive", "--keys", "k", "--gears", "absent.csv", "--json")
    assert done.returncode == 2
    assert json.loads(done.stdout)["error"].startswith("absent.csv: ")


def test_a_value_that_is_a_procedures_name_is_not_taken_for_it():
    for flag in ("--operator", "--driver-name", "--driving-mode"):
        assert cellctl("run", flag, "dyno-check", "drive", "--help").stdout.startswith("Usage: cellctl run drive ")


def test_an_option_that_is_not_heeded_must_still_make_sense():
    with pytest.raises(InputError, match="soak_h: must be greater than or equal to 0"):
        plan_for(procedure="drive", soak_h=-1)


def test_help_shows_a_procedures_own_options():
    type1, coastdown = (cellctl("run", name, "--help").stdout for name in ("type1", "coastdown"))
    assert ("--soak-hours" in type1, "--max-runs" in type1) == (True, False)
    assert ("--soak-hours" in coastdown, "--max-runs" in coastdown) == (False, True)
    assert all(name in cellctl("run", "--help").stdout for name in TESTS)


def test_the_published_schema_is_up_to_date():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert json.loads(json.dumps(results_schema(list(shipped_procedures().values())))) == SCHEMA


@pytest.mark.parametrize("path", sorted(RUNS.glob("*.h5")), ids=lambda path: path.stem)
def test_stored_runs_give_results_that_fit_the_schema(path):
    jsonschema.validate(evaluate(path), SCHEMA)


def test_the_schema_refuses_a_wrong_figure():
    results = evaluate(RUNS / "type1.h5")
    results["emissions"]["final"]["co2_g_km"] = "120"
    assert not jsonschema.Draft202012Validator(SCHEMA).is_valid(results)


@pytest.mark.parametrize("name", NAMES)
def test_every_figure_has_a_quantity(name):
    def parts(annotation):
        return [annotation, *(part for each in typing.get_args(annotation) for part in parts(each))]

    def bare(model):
        for key, entry in model.model_fields.items():
            if float in parts(entry.annotation) and key not in quantities(model):
                yield f"{model.__name__}.{key}"
            for part in parts(entry.annotation):
                if isinstance(part, type) and issubclass(part, Result):
                    yield from bare(part)

    assert list(bare(shipped_procedures()[name].results)) == []


def test_no_other_module_compares_a_procedures_name():
    found = [
        f"{path.name}: {ast.unparse(node)}"
        for path, tree in sources("cellctl").items()
        if "procedures" not in path.parent.parts[len(ROOT.parts) :]
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare | ast.MatchValue)
        and any(isinstance(part, ast.Constant) and part.value in NAMES for part in ast.walk(node))
        and not any(word in ast.unparse(node) for word in ("instruction", "word"))  # the driver is told to "drive"
    ]
    assert found == []


def test_procedures_take_only_public_names_of_the_sdk_and_judges_none_that_act():
    acting = {"AbortError", "Cell", "CommandError", "Device", "Site", "Step", "Steps", "Transport", "Wires", "secure"}
    assert acting <= set(sdk.__all__)
    for path, tree in sources("cellctl/procedures", "cellctl/chassis/judging", "cellctl/gas/judging").items():
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cellctl.sdk"):
                assert "procedures" not in parts or node.module == "cellctl.sdk", path
                assert not ({"judge", "judging"} & set(parts) and acting & {each.name for each in node.names}), path


def test_without_the_folder_of_the_range_test(tmp_path):
    tree = tmp_path / "tree"
    for folder in ("cellctl", "configs"):
        shutil.copytree(ROOT / folder, tree / folder, ignore=shutil.ignore_patterns("electric_range"))

    def run(*arguments):
        command, environment = [*COMMAND, *map(str, arguments)], os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.run(
            command, cwd=tree, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL
        )

    assert "Unknown procedure 'range'" in run("run", "range").stderr
    commands = run("--help").stdout
    assert ("weigh" in commands, "recharge" in commands, "combine" in commands) == (True, False, False)
    options = ("--cycle", SHORT_CYCLE, "--driver", "robot", "--speed", "max", "--listen", "127.0.0.1:0")
    assert run("run", "drive", "--range-method", "shortened", *options).returncode == 0
    assert (
        json.loads(run("evaluate", RUNS / "type1.h5", "--json").stdout)["emissions"]
        == evaluate(RUNS / "type1.h5")["emissions"]
    )
    stored = json.loads(run("evaluate", RUNS / "range.h5", "--json").stdout)
    assert stored["electric"]["range_km"] == evaluate(RUNS / "range.h5")["electric"]["range_km"]
    assert "not installed" in stored["not_judged_again"]
    assert run("report", RUNS / "range.h5", "--out", tmp_path / "a.html").returncode == 0
    assert "electric.range_km" in (tmp_path / "a.html").read_text("utf-8")
