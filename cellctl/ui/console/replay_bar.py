"""Pause, speed and jumps, while the cell is a replay."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSlider, QWidget

from cellctl.service.replies import ReplayState
from cellctl.ui import theme
from cellctl.ui.console.widgets import button, label, row
from cellctl.ui.link import MARK_LEAD_S, Link

_SPEEDS = (0.5, 1.0, 2.0, 5.0, 10.0, 50.0, None)


class ReplayBar(QWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link
        self.pause = button("Pause", lambda: link.send("replay", paused=not link.state["replay"]["paused"]))
        self.speed, self.marks, self._time = QComboBox(), QComboBox(), label()
        for speed in _SPEEDS:
            self.speed.addItem(f"{speed:g}×" if speed else "Flat out", speed)
        self.speed.activated.connect(lambda: link.send("replay", speed=self.speed.currentData() or "max"))
        self.marks.setPlaceholderText("Jump to…")
        self.marks.setFixedWidth(260)
        self.marks.activated.connect(self._jump_to_mark)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setTracking(False)
        self.slider.setPageStep(60)
        self.slider.valueChanged.connect(lambda position_s: link.send("replay", jump_s=position_s))
        layout = row(self.pause, self.speed, (self.slider, 1), self._time, self.marks, spacing=10)
        layout.setContentsMargins(8, 4, 8, 4)
        self.setLayout(layout)
        self.hide()

    def display(self, replay: ReplayState | None) -> None:
        self.setVisible(bool(replay))
        if not replay:
            return
        self.pause.setText("Play" if replay["paused"] else "Pause")
        if self.speed.findData(speed := replay["speed"]) < 0 and speed:
            self.speed.addItem(f"{speed:g}×", speed)
        if not self.speed.view().isVisible():
            self.speed.setCurrentIndex(self.speed.findData(speed) if speed else _SPEEDS.index(None))
        position, duration = theme.clock_text(replay["position_s"]), theme.clock_text(replay["duration_s"])
        self._time.setText(f"{'Seeking  ' if replay['seeking'] else ''}{position} of {duration}")
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setMaximum(round(replay["duration_s"]))
            self.slider.setValue(round(replay["position_s"]))
            self.slider.blockSignals(False)
        if self.marks.count() != len(replay["marks"]):
            self.marks.clear()
            for mark in replay["marks"]:
                self.marks.addItem(f"{theme.clock_text(mark['time_s'])}  {mark['text']}", mark["time_s"])

    def _jump_to_mark(self) -> None:
        self._link.send("replay", jump_s=max(self.marks.currentData() - MARK_LEAD_S, 0.0))
        self.marks.setCurrentIndex(-1)
