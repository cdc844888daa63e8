"""What is left to do of a command that has to wait. It is carried on between polls, so no sample is lost to it."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

R = TypeVar("R")
Work = Iterator[None]  # yields whenever it has to wait for the next poll


class Later(Generic[R]):
    """A command's result, which is there once the command is done."""

    value: R


class Agenda:
    def __init__(
        self, now_s: Callable[[], float] = time.monotonic, pause: Callable[[float], None] = time.sleep
    ) -> None:
        """`pause` blocks, and is only for a device that is not yet polled."""
        self.now_s, self.pause = now_s, pause
        self.waiting: deque[Work] = deque()
        self.urgent = False  # it stops machinery, so it does not wait for the device to be at leisure

    def add(self, work: Work) -> None:
        """It is done at once, as far as it can be. Its errors come from here, or from a later `carry_on`."""
        self.waiting.append(work)
        if len(self.waiting) == 1:
            self.carry_on()

    def carry_on(self) -> None:
        try:
            while self.waiting:
                for _ in self.waiting[0]:
                    return
                self.waiting.popleft()
        except BaseException:
            self.waiting.clear()
            raise
