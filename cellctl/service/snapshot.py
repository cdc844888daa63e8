"""The state of the cell for one display, less what that display already has."""

import math
from collections import deque
from typing import Any

import numpy as np

from cellctl.regulation.indices import indices
from cellctl.regulation.trace import RATE_HZ, Trace
from cellctl.runfile.channels import unit_of
from cellctl.runtime.acquisition import Acquirer, Sample
from cellctl.sdk.devices import DeviceKind
from cellctl.service.messages import Watch
from cellctl.station.active import ActiveRun
from cellctl.station.alarms import Latched
from cellctl.station.station import Station

_HISTORY_EVERY_S = 0.2
_HISTORY_S = 600
_MOST_EVENTS = 500  # in one reply
_MOST_MARKS = 200
_MOST_VALUES = 60  # of one device, in one reply
_RATE_EVERY = 2 * RATE_HZ  # samples between two ratings of the trace


class Snapshots:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._history: deque[dict[str, Sample]] = deque(maxlen=round(_HISTORY_S / _HISTORY_EVERY_S))
        self._remembered_s = -math.inf
        self._rated: tuple[Trace | None, int, dict[str, object]] = (None, 0, {})

    def remember(self) -> None:
        """On every tick, for the strip charts."""
        if (now_s := self._station.clock.now_s()) - self._remembered_s > 0.9 * _HISTORY_EVERY_S:
            self._remembered_s = now_s
            self._history.append({name: acquirer.latest for name, acquirer in self._station.acquirers.items()})

    def take(self, watch: Watch) -> dict[str, object]:
        station, clock = self._station, self._station.clock
        active, last = station.run, station.last
        run = active or (last.run if last else None)
        now_s = clock.now_s()
        sampled_s, values = station.acquirers[station.lead].latest if station.lead else Sample(now_s, {})
        state: dict[str, object] = {
            "cell": station.config.file.name,
            "cell_file": station.config.file_path,
            "simulated": station.simulated,
            "state": _state(active),
            "clock_s": now_s,
            "time_scale": clock.speed,
            "speed_kmh": values.get("speed_kmh"),
            "speed_age_s": now_s - sampled_s,
            "run": run and self._run(run, watch),
        }
        if replay := station.replay:
            shown = ("source", "duration_s", "position_s", "speed", "paused", "seeking")
            state["replay"] = {key: getattr(replay, key) for key in shown} | {"marks": replay.marks[:_MOST_MARKS]}
        if watch.view == "console":
            state["devices"] = {
                name: _device(station.kinds[name], acquirer, now_s) for name, acquirer in station.acquirers.items()
            }
            state["alarms"] = [_latched(each, active) for each in station.alarms.unseen]
            state["channels"] = {name: self._channel(name, since_s) for name, since_s in watch.channels.items()}
            if last and last.run is run and not (watch.results and watch.run == last.run.id):
                state["results"] = last.verdict or {"error": last.error}
                state["view"] = last.verdict and last.verdict.view
        return state

    def _run(self, run: ActiveRun, watch: Watch) -> dict[str, object]:
        board, plan, about = run.cell.board, run.plan, run.plan.about()
        instruction, cycle, start_s = board.cue
        known = watch if watch.run == run.id else Watch(op="watch")
        cue = f"{cycle.name}@{start_s}" if cycle else ""
        state: dict[str, object] = {
            "id": run.id,
            "procedure": plan.setup.procedure,
            "vehicle": about.vehicle,
            "practice": about.practice,
            "time_s": run.cell.log.now_s(),
            "step_name": board.step_name,
            "instruction": instruction,
            "prompt": board.prompt,
            "break_wanted": board.break_wanted,
            "by_hand": board.pedals is not None,
            "pedals": board.pedals,
            "advice": board.advice,
            "timer": board.timer,
            "abort_reason": board.abort_reason,
            "is_manual": run.procedure.by_hand,
            "cue": cue,
            "cycle_time_s": run.cell.log.now_s() - start_s if cycle and instruction != "wait" else None,
        }
        if cue != known.cue and cycle:
            state["cycle"] = cycle.to_dict()
        # GTR 15 Annex 6 §2.6.8.3: what the driver may not see is not even sent.
        if (band := plan.band()) and (watch.view == "console" or band.shown_to_driver):
            state["band"] = {"speed_kmh": band.speed_kmh, "time_s": band.time_s}
        if watch.view == "console" or (band and band.shown_to_driver):
            state["lost"] = list(board.lost.values())
        if watch.view == "console":
            state |= {
                "file": run.path.name,
                "path": str(run.path.absolute()),
                "rules": about.rules,
                "steps": board.steps,
                "step": board.step,
                "progress": board.progress,
                "alarms": [text for _, text in sorted(board.alarms.items(), key=lambda alarm: alarm[0] != "stop")],
                "test_number": run.number,
                "controls": board.controls,
                "panel": board.panel,
                "sheets": list(board.sheets.values()),
                "events": run.cell.log.events[known.events : known.events + _MOST_EVENTS],
            }
            if (trace := board.trace) and trace.cycle is cycle:
                seen = known.driven if cue == known.cue else 0
                state |= {"driven_kmh": trace.driven_kmh[seen : trace.known].round(2), **self._rating(trace)}
        return state

    def _rating(self, trace: Trace) -> dict[str, object]:
        rated, known, rating = self._rated
        if rated is not trace or trace.known - known >= _RATE_EVERY:
            known = trace.known
            rating = {"excursions": trace.excursions(), "iwr_pct": None, "rmsse_kmh": None}
            if known and trace.cycle.ends:
                # Held a moment, so that the filter's zeroed end does not eat the latest samples.
                target_kmh, driven_kmh = (
                    np.pad(v[:known], (0, 10), "edge") for v in (trace.target_kmh, trace.rated_kmh())
                )
                so_far = indices(target_kmh, driven_kmh)
                rating |= {"iwr_pct": so_far.iwr_pct, "rmsse_kmh": so_far.rmsse_kmh}
            self._rated = (trace, known, rating)
        return rating

    def _channel(self, name: str, since_s: float) -> list[tuple[float, float]]:
        device, _, channel = name.partition("/")
        points: dict[float, float] = {}
        for latest in reversed(self._history.copy()):
            if device not in latest or latest[device].time_s <= since_s:
                break
            if math.isfinite(value := latest[device].values.get(channel, math.nan)):
                points[latest[device].time_s] = value
        return sorted(points.items())


def _state(run: ActiveRun | None) -> str:
    if run is None:
        return "idle"
    board = run.cell.board
    return "saving" if run.job.done.is_set() else "securing" if board.step == len(board.steps) else "running"


def _latched(alarm: Latched, run: ActiveRun | None) -> dict[str, object]:
    is_its_run = run is not None and run.id == alarm.run
    cleared = bool(alarm.key) and not (run and is_its_run and alarm.key in run.cell.board.alarms)
    shown = {key: getattr(alarm, key) for key in ("number", "message", "times")}
    return shown | {"cleared": cleared, "of_this_run": is_its_run, "time_s": alarm.time_s if alarm.run else None}


def _device(kind: DeviceKind[Any, Any], acquirer: Acquirer[Any], now_s: float) -> dict[str, object]:
    recent = acquirer.since(now_s - max(2.0, 4 * acquirer.period_s))
    units = acquirer.driver.units()
    values = {}
    for name in list(acquirer.latest.values)[:_MOST_VALUES]:
        samples = recent if acquirer.driver.TAKES_TURNS else recent[-1:]
        found = (value for sample in reversed(samples) if (value := sample.values.get(name, math.nan)) == value)
        values[name] = (next(found, None), units.get(name) or unit_of(name))
    return {
        "title": kind.title,
        "shown": kind.shown,
        "identity": acquirer.identity,
        "problem": acquirer.problem(now_s),
        "failures": acquirer.failures,
        "rate_hz": (len(recent) - 1) / (recent[-1].time_s - recent[0].time_s) if len(recent) > 1 else 0.0,
        "values": values,
    }
