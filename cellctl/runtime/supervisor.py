"""Steps a procedure once a tick, and ends every run in the safe state."""

import logging
import threading
import traceback
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from cellctl.runtime.log import RunLog
from drivers.base import Values

Steps = Generator[None, None, None]
_log = logging.getLogger(__name__)


class AbortError(Exception):
    """Raised in a procedure to abort the run. The message is the reason."""


class SafeStep(NamedTuple):
    name: str
    steps: Callable[[], Steps]
    limit_s: float


@dataclass
class Job:
    log: RunLog
    procedure: Steps
    safe_state: Iterable[SafeStep]
    interlock: Callable[[], str | None]  # a reason to abort
    loops: Callable[[], Values]  # runs every tick to the very end, and gives the supervisor's channels
    on_start: Callable[[], None]
    on_abort: Callable[[str], None]
    on_end: Callable[[], None]
    abort_requested: str | None = None  # may be set from any thread
    done: threading.Event = field(default_factory=threading.Event)


class Supervisor:
    def __init__(self, now_s: Callable[[], float]) -> None:
        self.job: Job | None = None
        self.on_tick: list[Callable[[], None]] = []
        self._now_s = now_s
        self._life: Steps | None = None
        self._loops_failed = self._first_tick = False

    def begin(self, job: Job) -> None:
        """From any thread, while there is no job. It starts with the next tick."""
        self.job, self._loops_failed, self._first_tick = job, False, True
        self._life = self._run(job)

    def tick(self) -> None:
        life, job = self._life, self.job
        if life and job:
            now_s = self._now_s()
            if self._first_tick:
                job.log.zero_s, self._first_tick = now_s, False
            job.log.tick_s = now_s - job.log.zero_s
            try:
                next(life)
                self._run_loops(job, now_s)
            except StopIteration:
                self._life = self.job = None
                job.done.set()
        for listener in self.on_tick:
            try:
                listener()
            except Exception:  # a display's bug must not end the supervisor's thread
                _log.exception("A listener failed, and is no longer called")
                self.on_tick = [other for other in self.on_tick if other is not listener]

    def _run(self, job: Job) -> Steps:
        reason = yield from self._run_procedure(job)
        if reason is None:
            job.log.event("completed", "The procedure is complete")
        else:
            job.log.event("aborted", reason)
            self._attempt(job, "stop the procedure", job.procedure.close)
            self._attempt(job, "announce the abort", lambda: job.on_abort(reason))
        for step in job.safe_state:
            yield from self._run_safe_step(job, step)
        job.log.event("end", "The run has ended")
        self._attempt(job, "end the run", job.on_end)

    def _run_procedure(self, job: Job) -> Generator[None, None, str | None]:
        try:
            job.on_start()
            while not (reason := job.abort_requested or job.interlock()):
                next(job.procedure)
                yield
        except StopIteration:
            return None
        except AbortError as error:
            return str(error)
        except BaseException as error:  # sys.exit() in a procedure must not skip the safe state either
            if isinstance(error, GeneratorExit):
                raise
            return self._record_bug(job, error)
        return reason

    def _run_safe_step(self, job: Job, step: SafeStep) -> Steps:
        """Whatever becomes of one step, the next is still tried."""
        deadline_s = self._now_s() + step.limit_s
        try:
            for _ in step.steps():
                if self._now_s() > deadline_s:
                    raise AbortError(f"not done within {step.limit_s:g} s")
                yield
        except Exception as error:
            job.log.event("alarm", f"Safe state: could not {step.name}: {error}", {"safe_step": step.name})

    def _run_loops(self, job: Job, now_s: float) -> None:
        try:
            job.log.sample("supervisor", now_s, job.loops())
        except Exception as error:
            if not self._loops_failed:
                self._loops_failed = True
                job.abort_requested = self._record_bug(job, error)

    def _attempt(self, job: Job, what: str, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            job.log.event("alarm", f"Could not {what}: {error!r}")

    @staticmethod
    def _record_bug(job: Job, error: BaseException) -> str:
        job.log.event("error", repr(error), {"traceback": "".join(traceback.format_exception(error))})
        return f"The procedure failed with {error!r}"
