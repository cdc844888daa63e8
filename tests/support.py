"""Helpers that several test folders share."""

import functools
import json
import math
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomli_w
from typer.testing import CliRunner

from cellctl.archive.importing import import_log
from cellctl.archive.verdict import judge, past_run, procedure_of
from cellctl.catalogue.cell_file import load_cell
from cellctl.catalogue.procedures import find_procedure, make_plan, shipped_procedures, stored_plan
from cellctl.cli import app
from cellctl.config.rules import load_rules
from cellctl.config.simulation import parse_simulation
from cellctl.config.vehicle import load_vehicle
from cellctl.logs.log import Log
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from cellctl.runtime.clock import Task
from cellctl.sdk.site import Site
from cellctl.station.station import Station

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
RUNS = DATA / "format-1" / "runs"  # sound runs, for tests that judge them again with one thing changed
FOUR_PHASES = str(DATA / "four-phases.csv")  # 3.3 km
SHORT_CYCLE = str(DATA / "short-cycle.csv")
COMMAND = [sys.executable, "-m", "cellctl"]


def plan_for(**setup):
    return make_plan(setup)


def setup_for(**setup):
    """The options of its `procedure`."""
    return find_procedure(setup.get("procedure", "drive")).setup_type.parse(setup, "Options")


def plan_of_run(run):
    return stored_plan(procedure_of(run), run)


def site_of(cell, simulated=True):
    return Site(cell, simulated, past_run)


def cycle_of(*points):
    time_s, speed_kmh = np.array(points, dtype=float).T
    return Cycle("test", time_s, speed_kmh, (Phase("all", 0.0, time_s[-1]),))


def simulate(
    path, *, cell="simulated", seed=0, style="skilled", faults=(), each_tick=None, rewire=lambda wiring: wiring, **setup
):
    """A whole run in virtual time, in the calling thread. `each_tick` gets the station."""
    plan = plan_for(**{"cycle": SHORT_CYCLE, **setup})
    with Station(load_cell(str(cell)), plan, parse_simulation("max", seed, style, list(faults)), rewire) as station:
        station.connect()
        run = station.begin(plan, path)
        tasks = station.tasks()
        if each_tick:
            tasks.append(Task("test", 0.05, 0.05, lambda: each_tick(station)))
        station.clock.schedule(tasks)
        while not run.job.done.is_set():
            station.clock.step()
        return station.finish().to_json()


def judge_speed(folder, time_s, speed_kmh, channels=(), **setup):
    """Results for a logged speed. `channels` are further (device, name, values)."""
    log = Log()
    log.add("dyno", "speed_kmh", time_s, speed_kmh)
    for device, name, values in channels:
        log.add(device, name, time_s, np.broadcast_to(values, time_s.shape).astype(float))
    plan = plan_for(**{"vehicle": None, **setup})
    return import_log(log, Path(SHORT_CYCLE), plan, folder / "judged.h5", None).to_json()


@functools.lru_cache(maxsize=8)
def _recorded(path, stamp):
    """Every channel of a run, read once."""
    with Run(path) as run:
        return {(device, name): run.signal(device, name) for device, names in run.channels.items() for name in names}


def doctored(path, signals=(), inputs=lambda inputs: None, amendments=(), change=lambda run: None):
    """Results for a run as if it had been recorded otherwise.

    `signals` maps device/channel to a function of cycle time and values, or to None for a channel that was not there.
    A channel that the run lacks is added, from zeros. `inputs` and `change` alter its inputs and the run in place.
    """
    recorded, changes = _recorded(str(path), Path(path).stat().st_mtime_ns), dict(signals)
    with Run(path) as run:
        start_s = next((event.data["start_s"] for event in run.events_of("cycle_start")), 0.0)
        found = dict(recorded)
        for key, alter in changes.items():
            device, name = key.split("/")
            time_s = recorded[device, next(iter(run.channels[device]))].time_s
            values = found.pop((device, name), Signal(time_s, np.zeros_like(time_s))).values
            if alter:
                found[device, name] = Signal(time_s, alter(time_s - start_s, values))
                run.channels[device].setdefault(name, "1")
            else:
                del run.channels[device][name]
        run.signal = lambda device, name: found.get((device, name), Signal.empty())
        run.amendments += [{"entered_at": run.attributes["started_at"], "data": e.model_dump()} for e in amendments]
        inputs(run.inputs)
        change(run)
        return judge(run).to_json()


def check(results, check_id):
    (found,) = [item for item in results["checks"] if item["id"] == check_id]
    return found


def status(results, check_id):
    return check(results, check_id)["status"]


def failed(results):
    return {item["id"] for item in results["checks"] if item["status"] == "fail"}


def cellctl(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=280,
        **options,
    )


def command(*arguments):
    """In this process, which is quicker. Bad input raises."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return json.loads(done.stdout) if "--json" in arguments else done.stdout


def cellctl_json(*arguments):
    done = cellctl(*arguments, "--json")
    return done.returncode, json.loads(done.stdout)


def wait_for(condition, limit_s=60.0):
    deadline_s = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.02)
    return found


def is_nan(value):
    return isinstance(value, float) and math.isnan(value)


def changed_vehicle(folder, base="petrol", **sections):
    """The path of a copy of a shipped vehicle with some keys changed."""
    data = load_vehicle(base).model_dump(mode="json", exclude_unset=True)
    for key, value in sections.items():
        data[key] = data.get(key, {}) | value if isinstance(value, dict) else value
    (folder / "car.toml").write_text(tomli_w.dumps(data), "utf-8")
    return str(folder / "car.toml")


def plant_of(station):
    return station.simulator.cell.plant


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def without_counter(folder):
    """The simulated cell less its particle counter, whose self-tests take four minutes of an emission test."""
    return cell_file(folder, without=("particles",))


def cell_file(folder, only=None, without=(), interlocks=(), **changes):
    """The simulated cell with fewer devices, or with some keys of a device changed."""
    data = load_cell("simulated").file.model_dump(mode="json", exclude_unset=True)
    devices = {name: entry | changes.get(name, {}) for name, entry in data["devices"].items() if name not in without}
    data |= {"devices": {name: devices[name] for name in only or devices}, "interlocks": list(interlocks)}
    (folder / "cell.toml").write_text(tomli_w.dumps(data), "utf-8")
    return folder / "cell.toml"


def under(rules):
    """For `doctored`: judge by today's copy of a rule set."""
    return lambda inputs: inputs.update(rules=load_rules(rules).model_dump(mode="json"))


def change_procedure(monkeypatch, name, **changes):
    """A shipped procedure with other parts, for as long as the patch lasts."""
    monkeypatch.setitem(shipped_procedures(), name, replace(shipped_procedures()[name], **changes))
