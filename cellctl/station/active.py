"""The run that is going on."""

import threading
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cellctl.archive.verdict import Verdict
from cellctl.runtime.supervisor import Job
from cellctl.sdk.cell import Cell
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import AnyProcedure
from cellctl.station.recording import Recording


@dataclass
class ActiveRun:
    procedure: AnyProcedure
    plan: Plan
    recording: Recording
    cell: Cell
    job: Job
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    number: str = ""
    is_sealed: bool = False  # its recording takes no more
    _sealing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def path(self) -> Path:
        return self.recording.path

    def confirm(self) -> None:
        if prompt := self.cell.board.prompt:
            self.cell.board.confirmed = prompt.number

    def note(self, kind: str, message: str, data: Mapping[str, object]) -> bool:
        """An event from any thread. Returns whether it was still in time."""
        with self._sealing:
            if not self.is_sealed:
                self.cell.log.event(kind, message, data, max(self.cell.log.now_s(), 0.0))
            return not self.is_sealed

    def seal(self) -> Verdict:
        with self._sealing:
            self.is_sealed = True
        return self.recording.finish()
