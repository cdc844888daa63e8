"""The aid's window: frames and keys."""

import contextlib
import time
from dataclasses import asdict, replace

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QFocusEvent, QGuiApplication, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from cellctl.service.replies import ReplayState
from cellctl.ui.aid.picture import Picture
from cellctl.ui.aid.scene import Look, Scene
from cellctl.ui.link import MARK_LEAD_S, Link
from cellctl.ui.memory import Memory

Key = Qt.Key
_CONFIRM_KEYS = (Key.Key_Space, Key.Key_Return, Key.Key_Enter, Key.Key_PageDown)  # the last is a presenter's button
_PEDAL_EVERY_S = 0.05
_PEDAL_TRAVEL_PER_S = 0.6
_ARMED_S = 4.0
_JUMP_S, _FASTEST = 30.0, 64.0


class AidWindow(QWidget):
    def __init__(self, link: Link, look: Look, as_before: bool = False) -> None:
        super().__init__()
        self.link, self.look = link, look
        self.scene = Scene()
        self._picture = Picture()
        self._armed_until_s = 0.0
        self._held: set[int] = set()
        self._pedal: float | None = None  # from -1, full brake, to 1, while a person drives
        self.setWindowTitle("cellctl driver's aid")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.resize(1280, 720)
        self._memory, self._remembers = Memory("aid"), as_before
        frames = (1000 / self.screen().refreshRate(), self.update)
        keeping = [(2000, self._keep)] if as_before else []
        if as_before:
            self._recall()
        for interval_ms, action in (frames, (50, self._work_pedals), *keeping):
            timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=int(interval_ms))
            timer.timeout.connect(action)
            timer.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        self.scene.update(self.link.state, self.link.silence_s())
        with QPainter(self) as painter:
            self._picture.draw(painter, QRectF(self.rect()), self.scene, self.look)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.isAutoRepeat():
            return
        key, look = event.key(), self.look
        self._held.add(key)
        if (replay := self.link.state.get("replay")) and (request := _replay_request(key, replay)):
            self.link.send("replay", None, **request)
        elif key in _CONFIRM_KEYS and (prompt := (self.link.state.get("run") or {}).get("prompt")):
            if prompt.get("for_driver", True):
                self.link.send("confirm", prompt=prompt["number"], by="driver")
        elif key == Key.Key_K and self.link.state.get("simulated"):
            self._pedal = 0.0 if self._pedal is None else None
            self.link.send("pedals", pedals=None)
        elif key == Key.Key_B:
            self.link.send("break", lambda reply: self.scene.tell(reply["error"]) if "error" in reply else None)
        elif key in (Key.Key_H, Key.Key_F1, Key.Key_Question):
            self.scene.shows_keys = not self.scene.shows_keys
        elif key == Key.Key_F12 and self.link.state.get("state") == "running":
            self._abort()
        elif key == Key.Key_V:
            self.look = replace(look, vertical=not look.vertical)
        elif key == Key.Key_U:
            self.look = replace(look, mph=not look.mph)
        elif key in (Key.Key_Plus, Key.Key_Minus):
            seconds = look.look_ahead_s + (5 if key == Key.Key_Plus else -5)
            self.look = replace(look, look_ahead_s=min(max(seconds, 5), 120))
        elif key == Key.Key_F11:
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if not event.isAutoRepeat():
            self._held.discard(event.key())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._held.clear()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._remembers:
            self._keep()
            self._memory.settings.sync()
        self.link.close()

    def _abort(self) -> None:
        """Twice, as in the console. On a single screen this window may be the one that has the keys."""
        if time.monotonic() < self._armed_until_s:
            self.link.send("abort")
        else:
            self._armed_until_s = time.monotonic() + _ARMED_S
            self.scene.tell("F12 again aborts the test", _ARMED_S)

    def _recall(self) -> None:
        """At first it fills the last screen, unless that is the only one and the console needs it."""
        with contextlib.suppress(TypeError):
            self.look = Look(**self._memory.recall("look", asdict(self.look)))
        if not self._memory.restore_place(self) and len(screens := QGuiApplication.screens()) > 1:
            self.move(screens[-1].geometry().topLeft())
            self.setWindowState(Qt.WindowState.WindowFullScreen)

    def _keep(self) -> None:
        self._memory.keep_place(self)
        self._memory.keep("look", asdict(self.look))

    def _work_pedals(self) -> None:
        """The arrows move one foot, which stays where it is put."""
        if self.link.state.get("state") != "running":
            self._pedal = None
        if self._pedal is not None:
            push = (Key.Key_Up in self._held) - (Key.Key_Down in self._held)
            self._pedal = min(max(self._pedal + push * _PEDAL_TRAVEL_PER_S * _PEDAL_EVERY_S, -1.0), 1.0)
            self.link.send("pedals", pedals=(max(self._pedal, 0.0), max(-self._pedal, 0.0)))


def _replay_request(key: int, replay: ReplayState) -> dict[str, object] | None:
    position_s, speed = replay["position_s"], replay["speed"] or _FASTEST
    marks_s = [max(mark["time_s"] - MARK_LEAD_S, 0.0) for mark in replay["marks"]]
    requests: dict[int, dict[str, object]] = {
        Key.Key_Space: {"paused": not replay["paused"]},
        Key.Key_Up: {"speed": min(speed * 2, _FASTEST)},
        Key.Key_Down: {"speed": max(speed / 2, 0.25)},
        Key.Key_Right: {"jump_s": position_s + _JUMP_S},
        Key.Key_Left: {"jump_s": max(position_s - _JUMP_S, 0.0)},
        Key.Key_N: {"jump_s": min((at_s for at_s in marks_s if at_s > position_s), default=position_s)},
        Key.Key_P: {"jump_s": max((at_s for at_s in marks_s if at_s < position_s - 1), default=0.0)},
    }
    return requests.get(key)
