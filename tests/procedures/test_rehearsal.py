"""A lab's own cell file and profiles on the simulator, and their replay."""

import socket
import subprocess

import numpy as np
import pytest

from cellctl.config.files import shipped_names
from cellctl.runfile.run import Run
from tests.procedures.drive.test_run import SAFE
from tests.procedures.own_cell import left_open, own_cell
from tests.procedures.test_capabilities import RANGES, emission_test
from tests.support import COMMAND, SHORT_CYCLE, cellctl_json, failed, simulate, wait_for

OWN = dict.fromkeys(("dyno", "cvs", "analyser", "fan", "ambient", "particles", "battery"), "")


@pytest.mark.parametrize("base", ["simulated", "simulated-2", "awkward"])
def test_copies_of_the_shipped_profiles_give_the_results_of_the_shipped_devices(tmp_path, base):
    """The one is answered by reading its profile backwards, and the other by devices that were written out."""
    shipped = emission_test(tmp_path, base, "shipped.h5")
    own = emission_test(tmp_path, own_cell(tmp_path, base, **OWN))
    assert (own["outcome"], own["alarms"], own["truth"]["at_end"]) == ("valid", [], SAFE)
    assert left_open(own) == left_open(shipped)
    for key, share in (("co2_g_km", 0.005), ("nox_g_km", 0.03), ("pn_per_km", 0.03)):
        assert own["emissions"]["cycle"][key] == pytest.approx(shipped["emissions"]["cycle"][key], rel=share)


TEXT_DYNO = """kind = "dyno"
name = "Our rollers"
protocol = "text"
acknowledge = "OK"
[readings]
speed_kmh = { request = "V?", reply = "V={value}F=*", scale = 1.609344 }
force_n = { request = "V?", reply = "V=*F={value}" }
oil_c = { request = "OIL?", valid = [20, 60] }
[settings]
inertia_kg = { write = "MASS {value}", request = "MASS?" }
a_n = { write = "RL {a_n},{b_n_per_kmh},{c_n_per_kmh2}", request = "RL?" }
b_n_per_kmh = { write = "RL {a_n},{b_n_per_kmh},{c_n_per_kmh2}", request = "RL?", index = 1 }
c_n_per_kmh2 = { write = "RL {a_n},{b_n_per_kmh},{c_n_per_kmh2}", request = "RL?", index = 2 }
[commands]
road_load = [{ send = "ARM", wait_s = 1 }, "GO"]
brake_on = "BRAKE 1"
brake_off = "BRAKE 0"
"""
MODBUS_FAN = """kind = "fan"
name = "Our fan"
protocol = "modbus"
readings.speed_pct = { address = 1, scale = 0.1 }
readings.running = { address = 0, table = "coil" }
settings.reference_pct = { address = 2, scale = 0.1 }
commands.start = { address = 0, table = "coil", value = 1 }
commands.stop = { address = 0, table = "coil", value = 0 }
"""


@pytest.fixture
def lab(tmp_path):
    """A real cell's file. Its dynamometer's address is a socket of the test, at which nobody may knock."""
    with socket.create_server(("127.0.0.1", 0)) as real:
        (folder := tmp_path / "lab").mkdir()
        (folder / "rollers.toml").write_text(TEXT_DYNO, "utf-8")
        (folder / "fan.toml").write_text(MODBUS_FAN, "utf-8")
        (folder / "cell.toml").write_text(
            'name = "Ours"\n[devices]\n'
            f'dyno = {{ profile = "rollers.toml", host = "127.0.0.1", port = {real.getsockname()[1]} }}\n'
            'fan = { profile = "fan.toml", port = "COM404", baud = 38400, unit = 7, full_speed_kmh = 140 }\n'
            'ambient = { profile = "ambient-comet", port = "COM404", baud = 38400, unit = 9 }\n'
            'obd = { interface = "elm327", channel = "COM405" }\n',
            "utf-8",
        )
        yield folder / "cell.toml"
        real.setblocking(False)
        with pytest.raises(BlockingIOError):
            real.accept()


def differences(replayed):
    return [each for key in ("checks", "results") for each in replayed["comparison"][key]["differences"]]


def channels_of(path):
    with Run(path) as run:
        return run.channels, run.signal("dyno", "oil_c").values


def test_a_real_cell_file_is_rehearsed_and_its_replay_keeps_its_channels(tmp_path, lab):
    run, again = tmp_path / "run.h5", tmp_path / "again.h5"
    options = ("--cell", lab, "--cycle", SHORT_CYCLE, "--speed", "max", "--out", run)
    status, refused = cellctl_json("run", "drive", *options)
    assert (status, "--rehearse" in refused["error"]) == (2, True)
    status, results = cellctl_json("run", "drive", "--rehearse", *options)
    assert (status, results["simulated"], results["truth"]["at_end"]) == (0, True, SAFE)
    assert left_open(results) == {"dyno.setting", "dyno.mode", "dyno.distance"}
    status, replayed = cellctl_json("replay", run, "--speed", "max", "--out", again)
    assert (status, differences(replayed)) == (0, [])
    (channels, oil_c), (kept, oil_again_c) = channels_of(run), channels_of(again)
    assert (kept, set(oil_again_c)) == (channels, set(oil_c))
    assert np.isfinite(oil_c).all()


def test_a_real_cell_file_is_served_and_probed(tmp_path, lab):
    served = tmp_path / "elsewhere" / "served.toml"
    with subprocess.Popen([*COMMAND, "simulate", "--cell", lab, "--out", served], stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(served.exists)
            status, found = cellctl_json("probe", "--cell", served)
        finally:
            process.kill()
    assert (status, found["devices"]["dyno"]["values"]["oil_c"]) == (0, 40)
    assert found["devices"]["ambient"]["values"]["temperature_c"] == pytest.approx(23, abs=0.3)


@pytest.mark.parametrize("cell", ["minimal", "awkward", "by OBD", "by hand"])
def test_a_replay_agrees_with_its_original(tmp_path, cell):
    if cell == "minimal":
        simulate(tmp_path / "run.h5", cell=cell)
    elif cell == "awkward":
        emission_test(tmp_path, cell)
    elif cell == "by OBD":
        emission_test(
            tmp_path, own_cell(tmp_path, particles=None, battery=("", {"profile": "battery-obd"})), vehicle="hybrid"
        )
    else:
        bench = ("commands queries readings.co_ppm readings.thc_ppmc readings.ch4_ppm", {"ranges": RANGES})
        cvs = "commands queries readings.bag_pair readings.pumping readings.remote"
        emission_test(tmp_path, own_cell(tmp_path, particles=None, fan=None, cvs=cvs, analyser=bench))
    status, replayed = cellctl_json("replay", tmp_path / "run.h5", "--speed", "max", "--out", tmp_path / "again.h5")
    assert (status, failed(replayed), differences(replayed)) == (0, set(), [])
    kept, channels = (channels_of(tmp_path / name)[0] for name in ("again.h5", "run.h5"))
    assert all(units.items() <= kept[device].items() for device, units in channels.items())


def test_every_shipped_profile_can_be_rehearsed(tmp_path):
    keys = {
        "dyno-labjack": "roller_diameter_mm = 1219, pulses_per_turn = 2500,",
        "fan": "full_speed_kmh = 140,",
        "particles-tsi": "reduction_factor = 300,",
    }
    by_kind = {}
    for name in shipped_names("devices"):
        by_kind.setdefault(name.split("-")[0], []).append(name)
    for turn in range(max(map(len, by_kind.values()))):
        lines = ['name = "All"', 'simulator = "built-in"', "[devices]"]
        for kind, names in by_kind.items():
            if turn < len(names) and not names[turn].startswith("battery-obd"):
                own = "".join(text for start, text in keys.items() if names[turn].startswith(start))
                lines.append(f'{kind} = {{ {own} profile = "{names[turn]}" }}')
        if len(lines) > 3:
            (tmp_path / "all.toml").write_text("\n".join(lines), "utf-8")
            status, found = cellctl_json("probe", "--cell", tmp_path / "all.toml")
            assert status == 0, found
            assert all(None not in each["values"].values() for each in found["devices"].values()), found
