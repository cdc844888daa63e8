"""The alarm's sound. Qt's own is in a package many times the size of all else."""

import shutil
import sys
import tempfile
import wave
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, QProcess
from PySide6.QtWidgets import QApplication

_RATE_HZ = 22_050
_TONES_HZ = (880, 660, 880, 660)
_TONE_S = 0.15
_PLAYERS = ("pw-play", "paplay", "aplay", "afplay")


class Sounder(QObject):
    """Through the first player that works, and else the system's bell."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._players = [path for name in _PLAYERS if (path := shutil.which(name))]
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._process = QProcess(self)
        self._process.finished.connect(self._played)

    def sound(self) -> None:
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(str(self._file()), winsound.SND_FILENAME | winsound.SND_ASYNC)
        elif not self._players:
            QApplication.beep()
        elif self._process.state() == QProcess.ProcessState.NotRunning:
            self._process.start(self._players[0], [str(self._file())])

    def _played(self, status: int, _: object) -> None:
        if status:
            del self._players[0]
            self.sound()

    def _file(self) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="cellctl-", ignore_cleanup_errors=True)
        if not (path := Path(self._folder.name) / "alarm.wav").exists():
            path.parent.mkdir(exist_ok=True)
            time_s = np.arange(round(_TONE_S * _RATE_HZ)) / _RATE_HZ
            tones = [np.sin(2 * np.pi * hz * time_s) * np.sin(np.pi * time_s / _TONE_S) for hz in _TONES_HZ]
            with wave.open(str(path), "wb") as file:
                file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
                file.writeframes((25_000 * np.concatenate(tones)).astype("<i2").tobytes())
        return path
