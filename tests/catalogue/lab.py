"""A lab's folder with code of its own."""

import shutil
import textwrap

from tests.support import ROOT

SCALE_CELL = 'name = "Scale only"\nsimulator = "built-in"\n[devices]\nfuel_scale = {}\n'
# It has no dynamometer and no vehicle. The stand-in loses 0.1 g a poll, which is 1 g/s at 10 Hz.
FLOW = """
import math
from typing import Annotated, Literal

from cellctl_lab.drivers.fuel_scale import FUEL_SCALE, FuelScale

from cellctl.sdk import *


class FlowOptions(Options):
    for_s: float = 4.0


class Weighed(Event):
    KIND = "weighed"
    start_s: float


class Density(Amendment):
    TITLE = "Fuel density"
    kind: Literal["density"] = "density"
    density_kg_l: float


class Last(Model):
    flow_g_s: float


class Flow(Result):
    flow_g_s: Annotated[float, Quantity("Flow", "g/s", decimals=1, clause="SOP 3", possible=(0, 50))] = math.nan
    flow_l_h: Annotated[float, Quantity("Flow", "l/h")] = math.nan
    last_g_s: Annotated[float, Quantity("Flow in the run before", "g/s")] | None = None


def weigh(cell, plan):
    yield from cell.device(FUEL_SCALE).call(FuelScale.tare)
    yield from cell.wait(1)
    start_s = cell.now_s()
    cell.show(Sheet("Scale", ("Now", "kg"), [("Weight", cell.device(FUEL_SCALE).value("fuel_kg"))]))
    yield from cell.wait(plan.setup.for_s)
    cell.record("Weighed", Weighed(start_s=start_s))


def steps(cell, plan):
    return [Step("Weigh", weigh(cell, plan))]


def judge(run, plan):
    found = Flow()
    for weighed in Weighed.all_in(run):
        time_s, fuel_kg = run.signal("fuel_scale", "fuel_kg").between(weighed.start_s, weighed.time_s)
        found.flow_g_s = 1000 * (fuel_kg[0] - fuel_kg[-1]) / (time_s[-1] - time_s[0])
    if density := Density.latest_in(run):
        found.flow_l_h = 3.6 * found.flow_g_s / density.density_kg_l
    if last := plan.recalled(Last):
        found.last_g_s = last.flow_g_s
    return found, [judged("flow", "SOP 3", found.flow_g_s <= 2, found.flow_g_s, 2, "The flow is low enough")]


def recall(plan, site):
    return plan.recalling(read_record(Last, site.record_path("flows", "last")))


def remember(plan, results, finished, site):
    write_record(Last(flow_g_s=results.flow_g_s), site.record_path("flows", "last"))


FLOW = Procedure(
    "flow", "Fuel flow", options=FlowOptions, needs=[FUEL_SCALE], steps=steps, judge=judge, results=Flow,
    amendments=[Density], recall=recall, remember=remember,
)
"""


def copy_examples(home):
    for folder in ("procedures", "drivers"):
        shutil.copytree(ROOT / "examples" / folder, home / folder, ignore=shutil.ignore_patterns("__pycache__"))


def put(home, name, text, *changes):
    """`changes` are pairs of old and new text."""
    for old, new in zip(changes[0::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (home / name).parent.mkdir(parents=True, exist_ok=True)
    (home / name).write_text(textwrap.dedent(text), "utf-8")


def scale_lab(home, *changes, driver=()):
    """`flow`, the example driver and the cell `scale`, perhaps with changes to the first two."""
    put(home, "procedures/flow.py", FLOW, *changes)
    put(home, "drivers/fuel_scale.py", (ROOT / "examples/drivers/fuel_scale.py").read_text("utf-8"), *driver)
    put(home, "cells/scale.toml", SCALE_CELL)
