"""The one source of time. Nothing on the control path sleeps or reads the time by itself."""

import heapq
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

_LONGEST_SLEEP_S = 0.1  # so that a slow task notices stop() soon
_GIVE_WAY_S, _STEPS_A_BREATH = 0.0005, 200
_NS = 1_000_000_000
_NEVER_S = 1e12


class Task(NamedTuple):
    """Due at `offset_s` plus every whole number of periods. `run` must not raise."""

    name: str
    period_s: float
    offset_s: float
    run: Callable[[], None]


class Clock(ABC):
    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self.give_way = False  # set by a thread that has work. Virtual time then waits; real time cannot
        self._stopping = False
        self._threads: list[threading.Thread] = []

    @property
    def flat_out(self) -> bool:
        return self.speed == math.inf

    @abstractmethod
    def now_s(self) -> float: ...

    @abstractmethod
    def start(self, tasks: Sequence[Task]) -> None: ...

    def pause(self, duration_s: float) -> None:  # noqa: B027
        """Holds up the calling thread, where time is real."""

    def stop(self) -> None:
        self._stopping = True
        for thread in self._threads:
            thread.join(timeout=2.0)  # one stuck in a vendor's library is left to end with the process

    def _spawn(self, name: str, target: Callable[..., None], argument: object) -> None:
        thread = threading.Thread(target=target, args=(argument,), name=name, daemon=True)
        self._threads.append(thread)
        thread.start()


def next_deadline(count: int, periods_elapsed: float) -> int:
    """After a stall, go on from the latest deadline that has passed: no burst of catching up."""
    return max(count + 1, math.floor(periods_elapsed))


class RealClock(Clock):
    """A thread a task, on absolute deadlines. The wall clock plays no part."""

    def __init__(self) -> None:
        super().__init__()
        self._zero_s = time.perf_counter()

    def now_s(self) -> float:
        return time.perf_counter() - self._zero_s

    def pause(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def start(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            self._spawn(task.name, self._repeat, task)

    def _repeat(self, task: Task) -> None:
        count = math.ceil((self.now_s() - task.offset_s) / task.period_s)
        while not self._stopping:
            wait_s = task.offset_s + count * task.period_s - self.now_s()
            if wait_s > 0:
                time.sleep(min(wait_s, _LONGEST_SLEEP_S))
                continue
            task.run()
            count = next_deadline(count, (self.now_s() - task.offset_s) / task.period_s)


class VirtualClock(Clock):
    """Runs all tasks in one thread and a fixed order, at `speed` times real time. Infinity is flat out."""

    def __init__(self, speed: float = math.inf) -> None:
        super().__init__(speed)
        self._now_s = 0.0
        self._due: list[tuple[int, int, int, Callable[[], None]]] = []
        self._names: list[str] = []

    def now_s(self) -> float:
        return self._now_s

    def move(self, name: str, due_s: float) -> None:
        """From within a task: set when a task is next due. Infinity is never."""
        moved, due_ns = self._names.index(name), round(min(due_s, _NEVER_S) * _NS)
        self._due = sorted((due_ns, *entry[1:]) if entry[1] == moved else entry for entry in self._due)

    def schedule(self, tasks: Sequence[Task]) -> None:
        self._names = [task.name for task in tasks]
        self._due = sorted(
            (round(task.offset_s * _NS), order, round(task.period_s * _NS), task.run)
            for order, task in enumerate(tasks)
        )

    def step(self, most: int = 1) -> None:
        """Run the next task that is due, and up to `most` in all while time runs flat out."""
        for _ in range(most):
            due_ns, order, period_ns, run = self._due[0]
            heapq.heapreplace(self._due, (due_ns + period_ns, order, period_ns, run))
            self._now_s = due_ns / _NS
            run()
            if self.give_way or self.speed != math.inf:
                return

    def start(self, tasks: Sequence[Task]) -> None:
        self.schedule(tasks)
        self._spawn("virtual time", self._run, None)

    def _run(self, _: None) -> None:
        wall_s = time.perf_counter()
        while not self._stopping:
            speed = self.speed
            if self.give_way or speed == 0:
                time.sleep(_GIVE_WAY_S if speed else _LONGEST_SLEEP_S)
            elif speed == math.inf:
                self.step(_STEPS_A_BREATH)
                time.sleep(0)  # or this thread would all but keep the interpreter to itself
            else:
                now_s = time.perf_counter()
                wall_s = max(wall_s, now_s - _LONGEST_SLEEP_S) + (self._due[0][0] / _NS - self._now_s) / speed
                if wall_s - now_s > 0.001:
                    time.sleep(wall_s - now_s)
                self.step()
