"""Inputs that confirm or stop are never inherited, missing or believed unnoticed."""

import math
import tomllib
from types import SimpleNamespace

import pytest

from cellctl import InputError
from cellctl.catalogue.cell_file import load_cell
from cellctl.chassis.loops import ChassisLoops
from cellctl.chassis.standstill import Standstill
from cellctl.config.files import SHIPPED
from cellctl.config.rules import load_rules
from cellctl.sdk.board import Board, Prompt
from cellctl.station.inputs import Inputs, have_worked
from cellctl.station.station import Station
from tests.support import cellctl_json, free_port, plan_for

SHIPPED_MAP = (SHIPPED / "devices" / "dyno-modbus.toml").read_text()


def cell_with(folder, profile):
    (folder / "mine.toml").write_text(profile)
    entry = f'profile = "mine.toml"\nhost = "127.0.0.1"\nport = {free_port()}'
    (folder / "cell.toml").write_text(f'name = "Cell"\n[devices.dyno]\n{entry}\n')
    return load_cell(str(folder / "cell.toml"))


def test_neither_is_inherited_unasked(tmp_path):
    cell = cell_with(tmp_path, 'extends = "dyno-modbus"\n')
    assert not {"confirm_button", "emergency_stop"} & cell.profiles["dyno"].readings.keys()
    assert ["write emergency_stop = true" in text for text in cell.absent_inputs] == [True, False]
    assert "write confirm_button = true" in cell.absent_inputs[1]


def test_a_key_is_kept_with_true_and_removed_with_false(tmp_path):
    own = "[readings]\nemergency_stop = true\nconfirm_button = false\nsimulated = false\n"
    cell = cell_with(tmp_path, f'extends = "dyno-modbus"\n{own}')
    readings = cell.profiles["dyno"].readings
    assert (readings["emergency_stop"].bit, cell.absent_inputs) == (3, [])
    assert not {"confirm_button", "simulated"} & readings.keys()


def test_a_rule_can_be_removed_and_a_flag_stays_a_flag(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "gtr15"\nfan = false\n[trace]\nshow_band = true\n')
    rules = load_rules(str(tmp_path / "own.toml"))
    assert (rules.fan, rules.trace.show_band, rules.trace.max_excursions) == (None, True, 10)


@pytest.mark.parametrize("name", ["e_stop", "estop", "notaus", "emergency_stp", "arret_urgence"])
def test_another_name_for_the_emergency_stop_is_pointed_out(tmp_path, name):
    (warning,) = cell_with(tmp_path, SHIPPED_MAP.replace("emergency_stop", name)).absent_inputs
    assert f"If {name} is that input, rename it to emergency_stop" in warning


@pytest.mark.parametrize("cell", ["simulated", "simulated-2", "example"])
def test_the_shipped_cells_lack_none(cell):
    assert load_cell(cell).absent_inputs == []


def test_readiness_and_probe_both_say_so(served, tmp_path):
    (tmp_path / "mine.toml").write_text(SHIPPED_MAP.replace("emergency_stop", "e_stop"))
    dyno = tomllib.loads(served.read_text())["devices"]["dyno"]
    served.write_text(
        f'name = "Cell"\n[devices.dyno]\nprofile = "mine.toml"\nhost = "127.0.0.1"\nport = {dyno["port"]}\n'
    )
    warnings = cellctl_json("probe", "--cell", served)[1]["devices"]["dyno"]["warnings"]
    with Station(load_cell(str(served)), plan_for()) as station:
        station.connect()
        items = station.prepare(plan_for(), tmp_path)[1]
    for texts in (warnings, [item.text for item in items if item.state == "warning"]):
        assert any("rename it to emergency_stop" in text for text in texts)
        assert any("nobody has tried its input confirm_button" in text for text in texts)


def test_a_proof_lapses_with_the_register(tmp_path):
    inputs = Inputs(cell_with(tmp_path, SHIPPED_MAP))
    inputs.remember("confirm_button", works=True)
    assert (inputs.proven(), len(inputs.warnings())) == (["confirm_button"], 1)
    assert Inputs(cell_with(tmp_path, SHIPPED_MAP.replace("bit = 5", "bit = 6"))).proven() == []
    inputs.remember("confirm_button", works=False)
    assert inputs.proven() == []


@pytest.mark.parametrize(
    ("input_at", "fault"),
    [
        (lambda now_s, told: int("press" in told), None),
        (lambda now_s, told: 0, "reads 0 when it is pressed"),
        (lambda now_s, told: int("press" not in told), "reads 1 while nobody works it"),
        (lambda now_s, told: 8 * ("press" in told), "reads 8 when it is pressed"),
        (lambda now_s, told: math.nan, "reads nothing"),
        (lambda now_s, told: int(now_s > 3 and now_s % 1 < 0.5), "did not stay at 1"),
        (lambda now_s, told: int(now_s > 3), "did not return to 0"),
    ],
)
def test_only_an_input_that_follows_a_persons_hand_is_proven(input_at, fault):
    clock, told = [0.0], []

    def read():
        clock[0] += 0.05
        return input_at(clock[0], told[-1])

    found = have_worked("confirm_button", read, lambda: clock[0], told.append)
    assert found is None if fault is None else fault in found


@pytest.mark.parametrize(
    ("readings", "by_pendant", "confirmed"),
    [([0, 1], True, 7), ([0, 1], False, 0), ([1, 1], True, 0), ([1, math.nan, 1], True, 0)],
)
def test_the_pendant_confirms_only_by_being_pressed(readings, by_pendant, confirmed):
    values, board = {"speed_kmh": 0.0, "distance_m": 0.0}, Board(prompt=Prompt(7, "Empty?", by_pendant))
    dyno = SimpleNamespace(acquirer=SimpleNamespace(fresh=values.copy), driver=SimpleNamespace(keep_alive=lambda: None))
    state = {"stop_unconfirmed": False, "engine_restarts": False, "standstill": Standstill()}
    loops = ChassisLoops(SimpleNamespace(now_s=lambda: 0.0, dyno=dyno, fan=None, board=board, **state))
    for values["confirm_button"] in readings:
        loops.tick()
    assert board.confirmed == confirmed


def test_an_emergency_stop_that_cannot_be_read_blocks_the_start(served, tmp_path):
    unreadable = SHIPPED_MAP.replace("address = 7, bit = 3", "address = 7, codes = { off = 1, on = 2 }")
    (tmp_path / "mine.toml").write_text(unreadable)
    served.write_text(served.read_text().replace("dyno-modbus", "mine.toml"))
    with Station(load_cell(str(served)), plan_for()) as station:
        station.connect()
        with pytest.raises(InputError, match=r"dyno: its values are invalid \(emergency_stop\)"):
            station.begin(plan_for(), tmp_path / "run.h5")
