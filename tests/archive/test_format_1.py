"""What users stored with format 1 must open for good. The files in tests/data/format-1 are never changed."""

import json
import shutil
from datetime import date

import pytest

from cellctl import Run, evaluate
from cellctl.archive.verdict import past_run
from cellctl.catalogue.cell_file import load_cell
from cellctl.chassis.records import history_of
from cellctl.config.mapping import load_mapping
from cellctl.plain import leaves
from cellctl.procedures.type1.coefficient import co2_coefficients
from cellctl.station.recording import recover
from tests.support import DATA, RUNS, plan_for, site_of

STORED = DATA / "format-1"


def test_a_run_file_is_judged_as_it_was():
    results = evaluate(STORED / "drive.h5")
    with Run(STORED / "drive.h5") as run:
        assert (run.attributes["format_version"], len(run.channels)) == (1, 10)
        assert results["outcome"] == run.results["outcome"] == "invalid"
        for key in ("distance_km", "iwr_pct", "rmsse_kmh"):
            assert results["trace"][key] == pytest.approx(run.results["trace"][key])


def test_a_journal_is_recovered(tmp_path):
    journal = shutil.copy(STORED / "cut-off.h5.journal", tmp_path / "a.h5.journal")
    assert recover(journal, tmp_path / "a.h5").summary.outcome == "aborted"
    with Run(tmp_path / "a.h5") as run:
        assert run.signal("dyno", "speed_kmh").time_s[-1] == pytest.approx(14, abs=0.1)


def test_settings_due_dates_and_soaks_are_found(home):
    shutil.copytree(STORED / "home", home)
    cell = load_cell("simulated").file.model_copy(update={"simulator": "external"})
    known = history_of(plan_for(), site_of(cell, simulated=True))
    assert (known.setting.run, tuple(known.setting.set)) == ("coastdown.h5", (60.3, 0.22, 0.0285))
    assert known.due["parasitic_losses"] == date(2027, 1, 24)
    assert "coastdown.h5" in known.soak_source


NAMES = sorted(path.stem for path in RUNS.glob("*.h5"))
# What the command added to its run's results.
PRINTED_ONLY = ("run_file", "comparison")


def as_printed(name):
    return json.loads((RUNS / f"{name}.json").read_text("utf-8"))


def figures(results):
    """Each value by its path. Checks go by their id, and their wording may improve."""
    checks = {check["id"]: check | {"message": None, "clause": None} for check in results["checks"]}
    return dict(leaves("", results | dict.fromkeys(PRINTED_ONLY) | {"checks": checks}))


def near(value):
    return pytest.approx(value, rel=1e-9) if isinstance(value, float) else value


def test_every_procedure_and_amendment_is_kept():
    printed = [as_printed(name) for name in NAMES]
    assert {each["procedure"] for each in printed} == {"drive", "coastdown", "dyno-check", "type1", "range"}
    kinds = {entry["data"]["kind"] for each in printed for entry in each["amendments"]}
    assert kinds == {"weighing", "recharge", "sustaining", "k_co2"}
    assert (as_printed("imported")["imported"]["file"], as_printed("replay")["replay"]["source"]) == (
        "log.csv",
        "short-drive.h5",
    )


@pytest.mark.parametrize("name", NAMES)
def test_every_key_keeps_its_value(name):
    old, new = as_printed(name), evaluate(RUNS / f"{name}.h5")
    assert len(old["checks"]) > 1
    values, was = figures(new), figures(old)
    assert {key: values.get(key) for key in was} == {key: near(value) for key, value in was.items()}


def test_the_coefficient_from_stored_runs():
    old, new = as_printed("kco2"), co2_coefficients(map(past_run, sorted(RUNS.glob("hybrid-*.h5")))).to_json()
    assert (new["k_co2"], new["k_co2_phases"]) == (old["k_co2"], old["k_co2_phases"])
    assert new["runs"] == [pytest.approx(run) for run in old["runs"]]


def test_stored_configuration_opens():
    inputs = RUNS / "inputs"
    assert load_cell(str(inputs / "rollers.toml")).file.devices.dyno.warm_up_s == 60
    assert load_mapping(inputs / "mapping.toml").chosen()["force"] == "Force [N]"
    for car in ("electric", "plug-in", "hybrid-61.7"):
        plan = plan_for(vehicle=str(inputs / f"{car}.toml"), rules=str(inputs / "strict-rules.toml"))
        assert (plan.rules.indices.rmsse_below_kmh, plan.car.battery.usable_energy_wh < 4000) == (0.8, True)
