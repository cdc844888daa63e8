"""Runs one of cellctl's commands for the console, so that the two cannot differ in what they do."""

import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QObject, QProcess, QProcessEnvironment

from cellctl.runtime.priority import GIVE_WAY

_CELLCTL = ["-P", "-m", "cellctl"]


class Ended(NamedTuple):
    status: int
    output: str
    messages: str

    @property
    def refusal(self) -> str:
        """Empty if it did its work, whatever it found."""
        return "" if self.status in (0, 1, 3) else self.messages.strip() or "The command ended without a word."


def run_command(parent: QObject, words: Sequence[object], then: Callable[[Ended], object]) -> None:
    process, environment = QProcess(parent), QProcessEnvironment.systemEnvironment()
    for name, value in ((GIVE_WAY, "1"), ("COLUMNS", "110"), ("PYTHONUTF8", "1"), ("NO_COLOR", "1")):
        environment.insert(name, value)
    process.setProcessEnvironment(environment)
    process.setStandardInputFile(QProcess.nullDevice())

    def finish(code: int, how: QProcess.ExitStatus) -> None:
        texts = (process.readAllStandardOutput(), process.readAllStandardError())
        status = code if how == QProcess.ExitStatus.NormalExit else -1
        then(Ended(status, *(bytes(each.data()).decode(errors="replace") for each in texts)))
        process.deleteLater()

    def fail(error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            then(Ended(-1, "", process.errorString()))

    process.finished.connect(finish)
    process.errorOccurred.connect(fail)
    process.start(sys.executable, [*_CELLCTL, *map(str, words)])


def end_commands(parent: QObject) -> None:
    """A replay is asked to end. Whatever else is running writes its file whole or not at all, so it may finish."""
    for process in parent.findChildren(QProcess):
        process.blockSignals(True)
        if "--windows" in process.arguments():
            process.terminate()
        process.waitForFinished()
