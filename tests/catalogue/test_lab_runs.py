"""A lab's own procedure on a cell with neither rollers nor a vehicle, and the honest mistakes in writing one."""

import json
import shutil

import h5py
import jsonschema
import openpyxl
import pytest

from cellctl import Client, InputError, Run, ServiceError, evaluate
from cellctl.archive.amending import enter
from cellctl.archive.schema import results_schema
from cellctl.catalogue.procedures import find_procedure
from tests.catalogue.lab import put, scale_lab
from tests.support import cell_file, cellctl, cellctl_json, check, failed, simulate, status

QUICK = ("--speed", "max", "--listen", "127.0.0.1:0")


def flow(path, **setup):
    return simulate(path, **{"cell": "scale", "procedure": "flow", "cycle": None, **setup})


def in_another_lab(home, monkeypatch, *changes):
    """Code is loaded once a folder, so changed code needs a new one."""
    monkeypatch.setenv("CELLCTL_HOME", str(other := home.with_name("other")))
    scale_lab(other, *changes)


def test_results_memory_and_an_amendment(tmp_path, home):
    scale_lab(home)
    first = flow(tmp_path / "a.h5")
    assert (first["outcome"], first["vehicle"], first["rules"]) == ("valid", None, None)
    assert (first["flow_g_s"], first["flow_l_h"], "last_g_s" in first) == (pytest.approx(1.0), None, False)
    assert flow(tmp_path / "b.h5")["last_g_s"] == first["flow_g_s"]
    shutil.rmtree(home / "flows")
    assert evaluate(tmp_path / "b.h5")["last_g_s"] == first["flow_g_s"]
    amended = enter(tmp_path / "a.h5", "density", {"density_kg_l": 0.75}, None, "Options").to_json()
    assert amended["flow_l_h"] == pytest.approx(4.8)
    jsonschema.validate(amended, results_schema([find_procedure("flow")]))
    with pytest.raises(InputError, match="has no filter"):
        enter(tmp_path / "a.h5", "weighing", {}, None, "Options")


def test_every_command_takes_it(tmp_path, home):
    scale_lab(
        home,
        "    found = Flow()",
        "    print('a slip')\n    found = Flow()",
        "    start_s = cell",
        "    print(1)\n    start_s = cell",
    )
    path = tmp_path / "a.h5"
    assert cellctl_json("run", "--for-s", 6, "flow", "--cell", "scale", "--out", path, *QUICK)[0] == 0
    assert cellctl_json("amend", path, "density", "density_kg_l=0.9")[1]["flow_l_h"] == pytest.approx(4.0)
    comparison = cellctl_json("replay", path, *QUICK)[1]["comparison"]
    assert (comparison["results"], comparison["commands"]["new"]) == ({"compared": 2, "differences": []}, 1)
    assert cellctl_json("probe", "--cell", "scale")[1]["devices"]["fuel_scale"]["identity"] == "fuel scale"
    assert cellctl("evaluate", tmp_path).returncode == 0
    for arguments in (["report"], ["export"], ["export", "--out", path.with_suffix(".xlsx")]):
        assert cellctl(*arguments, path).returncode == 0
    values = {row[0]: row[2:] for row in openpyxl.load_workbook(path.with_suffix(".xlsx"))["All values"].values}
    assert values["flow_g_s"] == ("g/s", "Flow", "SOP 3")
    refused = cellctl("run", "drive", "--cell", "scale", *QUICK)
    assert (refused.returncode, refused.stderr) == (2, "The cell has no device 'dyno', which this test needs.\n")


def test_the_service_takes_it(home, serve):
    scale_lab(home)
    with Client(serve("--cell", "scale", "--speed", "max").address, timeout_s=60) as cell:
        catalogue = cell.request("catalogue")
        assert (list(catalogue["options"]["flow"]), catalogue["bench_options"]["flow"]) == (
            ["for_s"],
            ["procedure", "operator"],
        )
        with pytest.raises(ServiceError, match=r"for_sec: unknown key\. Did you mean 'for_s'"):
            cell.request("check", setup={"procedure": "flow", "for_sec": 1})
        name = cell.start(procedure="flow", for_s=5)
        while "results" not in (state := cell.watch()):
            pass
        assert (state["results"]["outcome"], state["speed_kmh"], state["run"]["sheets"][0]["title"]) == (
            "valid",
            None,
            "Scale",
        )
        assert [run["procedure"] for run in cell.request("runs")["runs"]] == ["flow"]
        assert [form["kind"] for form in cell.request("run", name=name)["view"]["forms"]] == ["density"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (("found = Flow()", "found = 1 / 0"), "of flow.py: ZeroDivisionError"),
        (("found = Flow()", "raise SystemExit"), "SystemExit"),
        (("return found, [", "return {}, ["), "its judge gave dict, not Flow"),
        (
            ("found.flow_g_s <= 2, found.flow_g_s", "found.flow_g_s, found.flow_g_s <= 2"),
            "passed must be True or False",
        ),
        (("return found, [", "found.flow_l_h = object()\n    return found, ["), "valid number"),
    ],
)
def test_a_judge_that_fails_costs_neither_the_run_nor_gives_valid(tmp_path, home, changes, words):
    scale_lab(home, *changes)
    results = flow(tmp_path / "a.h5")
    assert (results["outcome"], failed(results)) == ("invalid", {"evaluation"})
    assert words in check(results, "evaluation")["message"]
    assert evaluate(tmp_path / "a.h5")["outcome"] == "invalid"
    with Run(tmp_path / "a.h5") as run:
        assert len(run.signal("fuel_scale", "fuel_kg").values) > 45


def test_an_impossible_result_fails(tmp_path, home):
    scale_lab(home, "fuel_kg[0] - fuel_kg[-1]", "fuel_kg[-1] - fuel_kg[0]")
    results = flow(tmp_path / "a.h5")
    assert (results["outcome"], status(results, "flow")) == ("invalid", "pass")
    assert (
        check(results, "results.possible")["message"] == "This cannot be true: flow_g_s is -1 g/s (0 to 50 is possible)"
    )


def test_a_judge_without_checks_leaves_one_open(tmp_path, home):
    scale_lab(home, "return found, [", "return found, [] and [")
    assert status(flow(tmp_path / "a.h5"), "procedure.checks") == "not_checked"


def test_sheets_and_memory_that_fail_change_no_verdict(tmp_path, home):
    scale_lab(
        home,
        "amendments=",
        "sheets=lambda *_: [Sheet('A', ('a',), [(1, 2)])], amendments=",
        "Last(flow_g_s=",
        "Last(slip=",
    )
    assert flow(tmp_path / "a.h5")["outcome"] == "valid"
    with Run(tmp_path / "a.h5") as run:
        trouble, plain = run.view["sheets"]
    assert "each row of the sheet 'A' must have 1 cells" in trouble["rows"][0][0]
    assert plain["rows"][0] == ["Flow, g/s", "1.0"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (("weigh(cell, plan))]", "weigh)]"), "the step 'Weigh' is no generator"),
        (("return plan.recalling", "plan.recalling"), "recall must return the plan"),
        (("amendments=", "ready=[lambda plan, site: [Item('block', 'No')]], amendments="), "not 'block'"),
        (("amendments=", "ready=[lambda plan, site: [Item('blocks', 'No fuel')]], amendments="), "Not ready: No fuel"),
        (("needs=[FUEL_SCALE]", "needs=[__import__('cellctl.sdk.chassis').sdk.chassis.DYNO]"), "of the chassis bench"),
    ],
)
def test_what_cannot_start_leaves_nothing_behind(tmp_path, home, changes, words):
    scale_lab(home, *changes)
    with pytest.raises(InputError, match=words):
        flow(tmp_path / "a.h5")
    assert not list(tmp_path.glob("a.h5*"))


def test_a_step_that_fails_aborts(tmp_path, home):
    scale_lab(home, "yield from cell.wait(1)", "1 / 0")
    results = flow(tmp_path / "a.h5")
    assert (results["outcome"], "ZeroDivisionError" in results["abort_reason"]) == ("aborted", True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (('{"fuel_kg": float', '{"a/b": 1, "fuel_kg": float'), "gives a channel 'a/b'"),
        (('{"fuel_kg": float', '{"time_s": 1, "fuel_kg": float'), "gives a channel 'time_s'"),
        (('{"fuel_kg": float', '{"state": "ok", "fuel_kg": float'), "gives state as 'ok'"),
        (('{"fuel_kg": float', '{"fuel_g": float'), "gives no fuel_kg"),
        (("self._transport.open()", "self._transport.opne()"), "driver error: AttributeError"),
        (("FuelScale(wires.link())", "FuelScale()"), "The driver 'fuel_scale' fails in line"),
    ],
)
def test_a_driver_that_cannot_be_recorded_is_refused_before_the_test(tmp_path, home, changes, words):
    scale_lab(home, driver=changes)
    with pytest.raises(InputError, match=words):
        flow(tmp_path / "a.h5")


def test_a_labs_device_is_made_safe_after_the_rollers_and_before_the_cvs(tmp_path, home):
    safe = "stand_in=stand_in, essential=True, to_safety=[commanded('empty the scale', FuelScale.tare)]"
    scale_lab(home, driver=("stand_in=stand_in", safe, "import DeviceKind", "import commanded, DeviceKind"))
    cell = cell_file(tmp_path)
    cell.write_text(cell.read_text() + "\n[devices.fuel_scale]\n")
    results = simulate(tmp_path / "a.h5", cell=cell, faults=["fuel_scale:silent@30+3"])
    assert results["abort_reason"].startswith("fuel_scale: ")
    with Run(tmp_path / "a.h5") as run:
        sent = [event.message for event in run.events_of("command") if event.time_s > 30]
    assert sent == [
        "dyno: apply_brake",
        "dyno: standby",
        "dyno: set_watchdog",
        "analyser: standby",
        "fuel_scale: tare",
        "cvs: stop",
        "fan: stop",
    ]


def test_a_procedure_without_the_bench_leaves_the_rollers_alone(tmp_path, home):
    scale_lab(home)
    cell = cell_file(tmp_path)
    cell.write_text(cell.read_text() + "\n[devices.fuel_scale]\n")
    assert flow(tmp_path / "a.h5", cell=cell)["outcome"] == "valid"
    with Run(tmp_path / "a.h5") as run:
        assert run.inputs["used"] == ["cvs", "analyser", "ambient", "particles", "battery", "fuel_scale"]


def test_a_judge_that_was_edited_gives_no_plain_valid(tmp_path, home, monkeypatch):
    scale_lab(home, "found.flow_g_s <= 2", "found.flow_g_s <= 0.5")
    assert flow(tmp_path / "a.h5")["outcome"] == "invalid"
    in_another_lab(home, monkeypatch)
    again = evaluate(tmp_path / "a.h5")
    assert (again["outcome"], again["open_checks"], status(again, "procedure.code")) == ("valid", 1, "not_checked")


def test_code_that_no_longer_fits_a_run_gives_its_stored_results(tmp_path, home, monkeypatch):
    scale_lab(home)
    results = flow(tmp_path / "a.h5")
    in_another_lab(home, monkeypatch, "for_s", "duration_s")
    stored = evaluate(tmp_path / "a.h5")
    assert "for_s: unknown key" in stored.pop("not_judged_again")
    assert stored == results
    with pytest.raises(InputError, match="for_s: unknown key"):
        enter(tmp_path / "a.h5", "density", {"density_kg_l": 0.75}, None, "Options")


def test_stored_results_that_were_edited_are_refused(tmp_path, home, monkeypatch):
    scale_lab(home, "found.flow_g_s <= 2", "found.flow_g_s <= 0.5")
    results = flow(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        del file["results"]
        file["results"] = json.dumps(results | {"outcome": "valid"})
    monkeypatch.setenv("CELLCTL_HOME", str(tmp_path / "empty"))
    with pytest.raises(InputError, match="stored results do not match their hash"):
        evaluate(tmp_path / "a.h5")


def test_a_kind_without_a_stand_in_needs_its_port(tmp_path, home):
    scale_lab(home, driver=("stand_in=stand_in,", ""))
    with pytest.raises(InputError, match="port: is missing, and that kind of device has no stand-in"):
        flow(tmp_path / "a.h5")
    put(home, "cells/scale.toml", 'name = "A"\nsimulator = "built-in"\n[devices]\nfuel_scale = { port = "COM7" }')
    with pytest.raises(InputError, match="a real device cannot run in virtual time"):
        flow(tmp_path / "a.h5")


SAFE = ("stand_in=stand_in", "stand_in=stand_in, to_safety=[commanded('empty it', FuelScale.tare, ('fuel_kg', 0))]")
SAFE += ("import DeviceKind", "import commanded, DeviceKind")


def sent(path):
    with Run(path) as run:
        return [event.message for event in run.events_of("command")]


@pytest.mark.parametrize("on_connecting", ["", "; self.poll()"])
def test_a_stop_goes_out_while_the_drivers_polls_fail(tmp_path, home, on_connecting):
    tares = tmp_path / "tares"
    counted = f"def tare(self) -> None:\n        with open({str(tares)!r}, 'a') as file: self.bug = file.write('T')"
    fails = "def poll(self) -> Values:\n        assert not hasattr(self, 'bug')"
    scale_lab(
        home,
        driver=(
            *SAFE,
            "def tare(self) -> None:",
            counted,
            "def poll(self) -> Values:",
            fails,
            ".open()",
            f".open(){on_connecting}",
        ),
    )
    results = flow(tmp_path / "a.h5")
    assert len(tares.read_text()) > 5  # the procedure's own, and then the repeats
    assert results["alarms"][-1]["message"].endswith("took the command, but does not show its effect")


def test_a_way_to_safety_that_watches_no_channel_blocks_the_start(tmp_path, home):
    scale_lab(home, driver=(*SAFE, "('fuel_kg', 0)", "('fuel', 0)"))
    with pytest.raises(InputError, match="to empty it, fuel is watched, which it does not give"):
        flow(tmp_path / "a.h5")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cell.ask('Guard shut?', for_safety=True)", "ask in line 36 of flow.py lacks `yield from`"),
        ("yield cell.wait(3)", "wait in line 36 of flow.py lacks `yield from`"),
        ("if not cell.ask('Guard shut?'): return", "ask in line 36"),
        ("shut = cell.ask('Guard shut?', for_safety=True)", "ask in line 36"),
        ("return cell.wait(3)", "wait in line 36"),
        ("cell.board.cue = Cue('drive', None, None)", "the cue must be a Cue"),
        ("cell.board.cue = None", "failed in line 36 of flow.py: ValueError: the cue must be a Cue"),
        ("cell.board.cue = Cue('coasting')", "the cue must be a Cue"),
        ("cell.board.cue = Cue('drive', 'wltc-3b')", "the cue must be a Cue"),
        ("yield from cell.wait(math.nan)", "The time to wait is not known"),
        ("cell.log.event('note', 'A note', {(1, 2): 3})", "keys must be str"),
    ],
)
def test_a_slip_in_a_step_aborts_before_the_next_command_and_the_device_is_made_safe(tmp_path, home, line, words):
    safe = (*SAFE, ", ('fuel_kg', 0)", "")
    scale_lab(home, "def weigh(cell, plan):", f"def weigh(cell, plan):\n    {line}", driver=safe)
    results = flow(tmp_path / "a.h5")
    assert (results["outcome"], results["alarms"]) == ("aborted", [])
    assert words in results["abort_reason"]
    assert sent(tmp_path / "a.h5") == ["fuel_scale: tare"]  # the safe state's, and not the step's too


def test_steps_that_an_abort_leaves_unrun_are_no_slip(tmp_path, home):
    steps = 'Step("Weigh", weigh(cell, plan)), Step(2, cell.wait(5))'
    changes = 'Step("Weigh", weigh(cell, plan))', steps, "yield from cell.wait(1)", "raise AbortError('No fuel')"
    scale_lab(home, *changes, driver=(*SAFE, ", ('fuel_kg', 0)", ""))
    results = flow(tmp_path / "a.h5")
    assert (results["abort_reason"], results["alarms"], len(sent(tmp_path / "a.h5"))) == ("No fuel", [], 2)


@pytest.mark.parametrize("value", ["numpy.float32(500)", "numpy.int64(500)", "'500'"])
def test_an_impossible_result_fails_whatever_its_type(tmp_path, home, value):
    changes = (
        "import math",
        "import math, numpy",
        "    return found, [",
        f"    found.flow_g_s = {value}\n    return found, [",
    )
    scale_lab(home, *changes)
    results = flow(tmp_path / "a.h5")
    assert (results["flow_g_s"], status(results, "results.possible")) == (500, "fail")


def test_a_default_that_no_run_file_can_hold_is_refused(tmp_path, home):
    scale_lab(home, "for_s: float = 4.0", "for_s: float = math.inf")
    with pytest.raises(InputError, match="for_s: must be a"):
        flow(tmp_path / "a.h5")


def test_another_outcome_from_the_same_code_is_no_plain_valid(tmp_path, home):
    limit = tmp_path / "limit.txt"
    scale_lab(
        home, "found.flow_g_s <= 2", f"found.flow_g_s <= float(__import__('pathlib').Path({str(limit)!r}).read_text())"
    )
    limit.write_text("0.5")
    assert flow(tmp_path / "a.h5")["outcome"] == "invalid"
    limit.write_text("2")
    assert check(evaluate(tmp_path / "a.h5"), "procedure.code")["message"] == "The run was invalid when it was saved"


def test_a_step_may_be_left_out_on_purpose(tmp_path, home):
    unused = "spare = cell.wait(9)\n    yield from cell.ask('Shut?', for_safety=True)\n    del spare"
    changes = "weigh(cell, plan))]", 'weigh(cell, plan)), Step("Rest", cell.wait(5))][:1]'
    scale_lab(home, *changes, "def weigh(cell, plan):", f"def weigh(cell, plan):\n    {unused}")
    assert flow(tmp_path / "a.h5")["outcome"] == "valid"


def test_a_helper_that_is_imported_late_is_the_one_that_was_hashed(tmp_path, home):
    late = "    from ._factor import K\n    found.flow_g_s *= K\n    return found, ["
    scale_lab(home, "    return found, [", late)
    put(home, "procedures/_factor.py", "K = 0.5")
    find_procedure("flow")
    put(home, "procedures/_factor.py", "K = 1.5")
    assert flow(tmp_path / "a.h5")["flow_g_s"] == pytest.approx(0.5)


def test_the_service_amends_with_the_code_as_it_is_once_that_is_mended(tmp_path, home, serve):
    scale_lab(home)
    (home / "runs").mkdir()
    flow(home / "runs" / "a.h5")
    amendment = {"kind": "density", "density_kg_l": 0.75}
    with Client(serve("--cell", "scale").address, timeout_s=60) as cell:
        scale_lab(home, "def weigh(", "def weigh((")
        with pytest.raises(ServiceError, match="SyntaxError"):
            cell.request("amend", name="a.h5", amendment=amendment)
        scale_lab(home)
        assert cell.request("amend", name="a.h5", amendment=amendment)["results"]["open_checks"] == 0
