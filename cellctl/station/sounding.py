"""Probes the devices of a cell that is running, through its own links. `cellctl probe` needs them to itself."""

import math
import time
from functools import partial
from typing import Any

from cellctl.runtime.acquisition import Acquirer
from cellctl.runtime.commands import Command
from cellctl.station.probing import Probed, warnings_of
from cellctl.station.station import Station

_POLLS = 5
_PATIENCE_S = 4.0


def sound_devices(station: Station) -> dict[str, Probed]:
    """Between tests only, since it holds up each device's polls for a moment."""
    trials = {name: each.submit(partial(_polls_hz, each), _PATIENCE_S) for name, each in station.acquirers.items()}
    until_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < until_s and not all(trials[n].done or a.error for n, a in station.acquirers.items()):
        time.sleep(0.05)
    found = {name: _probed(station, each, trials[name]) for name, each in station.acquirers.items()}
    if station.lead:
        found[station.lead].warnings += station.input_warnings()
    return found


def _polls_hz(acquirer: Acquirer[Any]) -> float:
    start_s = time.perf_counter()
    for _ in range(_POLLS):
        acquirer.driver.poll()
    return _POLLS / (time.perf_counter() - start_s)


def _probed(station: Station, acquirer: Acquirer[Any], trial: Command) -> Probed:
    trial.expires_s = -math.inf
    problem = acquirer.problem(station.clock.now_s())
    if not trial.done or trial.error:
        return Probed(answers=False, error=problem or trial.error or "it was too busy to be tried", warnings=[])
    values = {key: value for _, each in acquirer.since(-math.inf) for key, value in each.items() if value == value}
    return Probed(
        answers=True,
        identity=acquirer.identity,
        values=values,
        rate_hz=1 / acquirer.period_s,
        reachable_hz=trial.result,
        warnings=warnings_of(station, acquirer, problem, acquirer.latest.values, trial.result),
    )
