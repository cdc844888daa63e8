"""Helpers that several test folders share."""

import json
import math
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import tomli_w

from cellctl.config.cell import load_cell
from cellctl.config.files import SHIPPED
from cellctl.config.plan import Setup, make_plan
from cellctl.config.simulation import parse_simulation
from cellctl.config.vehicle import load_vehicle
from cellctl.evaluation.verdict import judge
from cellctl.logs.log import Log
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from cellctl.runtime.clock import Task
from cellctl.station.importing import import_log
from cellctl.station.station import Station

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
SHORT_CYCLE = str(DATA / "short-cycle.csv")
COMMAND = [sys.executable, "-m", "cellctl"]


def cycle_of(*points):
    time_s, speed_kmh = np.array(points, dtype=float).T
    return Cycle("test", time_s, speed_kmh, (Phase("all", 0.0, time_s[-1]),))


def simulate(path, *, cell="simulated", seed=0, style="skilled", faults=(), each_tick=None, **setup):
    """A whole run in virtual time, in the calling thread. `each_tick` gets the station."""
    plan = make_plan(Setup(**{"cycle": SHORT_CYCLE, **setup}))
    with Station(load_cell(str(cell)), plan.car, parse_simulation("max", seed, style, list(faults))) as station:
        station.connect(plan.setup.procedure)
        run = station.begin(plan, path)
        tasks = station.tasks()
        if each_tick:
            tasks.append(Task("test", 0.05, 0.05, lambda: each_tick(station)))
        station.clock.schedule(tasks)
        while not run.job.done.is_set():
            station.clock.step()
        return station.finish()


def judge_speed(folder, time_s, speed_kmh, channels=(), **setup):
    """Results for a logged speed. `channels` are further (device, name, values)."""
    log = Log()
    log.add("dyno", "speed_kmh", time_s, speed_kmh)
    for device, name, values in channels:
        log.add(device, name, time_s, np.broadcast_to(values, time_s.shape).astype(float))
    plan = make_plan(Setup(**{"vehicle": None, **setup}))
    return import_log(log, Path(SHORT_CYCLE), plan, folder / "judged.h5", None)


def doctored(path, signals=(), inputs=lambda inputs: None, amendments=()):
    """Results for a run as if it had been recorded otherwise.

    `signals` maps device/channel to a function of cycle time and values; `inputs` changes the run's inputs in place.
    """
    with Run(path) as run:
        recorded, start_s, changes = run.signal, run.events_of("cycle_start")[0].data["start_s"], dict(signals)

        def signal(device, channel):
            time_s, values = recorded(device, channel)
            change = changes.get(f"{device}/{channel}")
            return Signal(time_s, change(time_s - start_s, values) if change else values)

        run.signal = signal
        run.amendments += [{"entered_at": "", "data": each.model_dump()} for each in amendments]
        inputs(run.inputs)
        return judge(run)


def check(results, check_id):
    (found,) = [item for item in results["checks"] if item["id"] == check_id]
    return found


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
    lines = (SHIPPED / "cells" / "simulated.toml").read_text().splitlines(keepends=True)
    (folder / "no-counter.toml").write_text("".join(line for line in lines if not line.startswith("particles")))
    return folder / "no-counter.toml"
