"""The run that is being replayed, held in memory."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellctl.archive.verdict import procedure_of, verify
from cellctl.catalogue.procedures import stored_plan
from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.runfile.run import Event, Run, StoredAmendment, device_entries, file_sha256
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.simulation.playing import Track
from cellctl.station.controls import Mark


@dataclass(frozen=True)
class Original:
    path: Path
    sha256: str
    procedure: AnyProcedure
    plan: Plan
    inputs: dict[str, Any]
    events: list[Event]
    amendments: list[StoredAmendment]
    results: dict[str, Any]
    tracks: dict[str, Track]
    ticks_s: Floats
    units: dict[str, dict[str, str]]
    rates_hz: dict[str, float]

    @property
    def imported(self) -> bool:
        return "imported" in self.inputs

    @property
    def end_s(self) -> float:
        last_s = [float(track.time_s[-1]) for track in self.tracks.values()]
        return max([0.0, *last_s, *(event.time_s for event in self.events)])

    def events_of(self, kind: str) -> list[Event]:
        return [event for event in self.events if event.kind == kind]

    def marks(self) -> list[Mark]:
        """Moments worth jumping to."""
        marks = [(e.time_s, e.message) for e in self.events if e.kind in ("step", "alarm", "aborted", "excursion")]
        if self.imported and (trace := self.results.get("trace")):
            marks += [
                (
                    trace["start_s"] + each["start_s"],
                    "{duration_s:.1f} s {side} the band at {start_s:.1f} s".format(**each),
                )
                for each in trace["excursions"]
            ]
        # An excursion is logged once it is over.
        begun_s = {e.time_s: e.data["duration_s"] + 1.0 for e in self.events_of("excursion")}
        return [Mark(max(time_s - begun_s.get(time_s, 0.0), 0.0), text) for time_s, text in sorted(marks)]


def read_original(path: Path) -> Original:
    with Run(path) as run:
        verify(run)
        tracks = {}
        for device, channels in run.channels.items():
            signals = [run.signal(device, name) for name in channels]
            if device != "supervisor" and signals and len(signals[0].time_s):
                tracks[device] = Track(signals[0].time_s, list(channels), np.column_stack([s.values for s in signals]))
        if (procedure := procedure_of(run)).by_hand:
            raise InputError(f"{path}: is a record of manual control, which has no steps to play again.")
        ticks_s = np.empty(0) if "imported" in run.inputs else run.signal("supervisor", "step").time_s
        return Original(
            path,
            file_sha256(path),
            procedure,
            stored_plan(procedure, run),
            run.inputs,
            run.events,
            run.amendments,
            run.results,
            tracks,
            ticks_s,
            run.channels,
            {name: entry["rate_hz"] for name, entry in device_entries(run).items()},
        )
