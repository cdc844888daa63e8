"""Every device at a glance."""

from collections.abc import Mapping

from PySide6.QtWidgets import QFrame, QWidget

from cellctl.runfile.names import in_words
from cellctl.service.replies import DeviceState
from cellctl.ui import theme
from cellctl.ui.console.widgets import Elided, column, label, row, scrolling, show


class _Device(QFrame):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._state, self._rate, self.detail = Elided(), label(role="muted"), label(wrap=True)
        self.setProperty("role", "card")
        self.setLayout(column(row((self._state, 1), self._rate), self.detail, margin=7, spacing=1))

    def display(self, device: DeviceState) -> None:
        problem, failures = device["problem"], device["failures"]
        title = device["title"] or in_words(self._name)
        show(self._state, f"{'✕' if problem else '●'} {title}", theme.BAD if problem else theme.GOOD)
        self._rate.setText(f"{device['rate_hz']:.1f} Hz" + (f" · errors: {failures}" if failures else ""))
        if problem:
            show(self.detail, problem, theme.BAD)
            return
        values = {name: reading for name, reading in device["values"].items() if reading[1] not in ("1", "unknown")}
        wanted = [next((n for n in values if n.endswith(end)), "") for end in device["shown"]]
        names = [name for name in wanted if name] or list(values)[:5]
        units = [values[name][1] for name in names]
        is_named = self._name in ("analyser", "particles") or len(set(units)) < len(units)
        parts = [f"{in_words(name) + ' ' if is_named else ''}{_reading(*values[name])}" for name in names]
        show(self.detail, "   ".join(part.replace(" ", "\u00a0").replace("/", "/\u2060") for part in parts), theme.TEXT)


def _reading(value: float | None, unit: str) -> str:
    if value is None:
        return f"– {unit}"
    size = abs(value)
    return f"{value:.2g} {unit}" if size >= 1e6 else f"{value:z.{0 if size >= 200 else 1 if size >= 10 else 2}f} {unit}"


class DeviceList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.devices: dict[str, _Device] = {}
        self._list = column(None, spacing=4, margin=4)
        self.setLayout(column(scrolling(self._list)))
        self.setMinimumWidth(290)

    def display(self, devices: Mapping[str, DeviceState]) -> None:
        for name in self.devices.keys() - devices.keys():
            self.devices.pop(name).deleteLater()
        for name, device in devices.items():
            if name not in self.devices:
                self.devices[name] = _Device(name)
                self._list.insertWidget(self._list.count() - 1, self.devices[name])
            self.devices[name].display(device)
