"""The cell's devices: every value of each, and their probe."""

from typing import Any

from PySide6.QtWidgets import QWidget

from cellctl.runfile.names import in_words
from cellctl.sdk.results import figure
from cellctl.service.replies import DeviceState, State
from cellctl.ui import theme
from cellctl.ui.console.widgets import Cell, Elided, Grid, button, card, column, row, show
from cellctl.ui.link import Link, may_control


class CellPage(QWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link, self._is_probing = link, False
        self._names: list[str] = []
        self._probed: dict[str, dict[str, Any]] = {}
        self.devices = Grid("Device", "Identity", "Probe", wide=2)
        self.devices.setSelectionMode(Grid.SelectionMode.SingleSelection)
        self.devices.wrap_rows()
        self.values = Grid("Channel", "Value", "Unit", wide=0)
        self.probe, self.message = button("Probe all devices", self._probe, "primary"), Elided("muted")
        self.probe.setEnabled(False)
        self.message.setText("A probe only reads, and moves nothing.")
        left = card("Devices", (self.devices, 1), row(self.probe, (self.message, 1)))
        self.setLayout(row((left, 5), (column(card("Values of the selected device", self.values)), 2), margin=8))

    def display(self, state: State) -> None:
        if not self.isVisible():
            return
        self.probe.setEnabled(state["state"] == "idle" and may_control(state) and not self._is_probing)
        devices, self._names = state["devices"], list(state["devices"])
        chosen = next(iter(self.devices.selected_rows()), 0)
        self.devices.set_rows(self._cells(name, device) for name, device in devices.items())
        if chosen < len(self._names):
            if not self.devices.selected_rows():
                self.devices.selectRow(chosen)
            values = devices[self._names[chosen]]["values"].items()
            self.values.update_rows(
                [(in_words(name), figure(value, ".5g"), unit.removesuffix("1")) for name, (value, unit) in values]
            )

    def _cells(self, name: str, device: DeviceState) -> list[Cell]:
        title = (device["title"] or in_words(name), theme.BAD if device["problem"] else theme.GOOD)
        if not (found := self._probed.get(name)):
            return [title, device["identity"][:50], (device["problem"] or "", theme.BAD)]
        if not found["answers"]:
            return [title, device["identity"][:50], (f"Failed: {found['error']}", theme.BAD)]
        lines = [f"Can reach {found['reachable_hz']:.0f} Hz, set to {found['rate_hz']:g}", *found["warnings"]]
        return [title, device["identity"][:50], ("\n".join(lines), theme.WARN if found["warnings"] else theme.TEXT)]

    def _probe(self) -> None:
        self._is_probing = True
        show(self.message, "Probing …", theme.MUTED)
        self._link.send("probe", self._take)

    def _take(self, reply: dict[str, Any]) -> None:
        self._is_probing, self._probed = False, reply.get("devices", {})
        silent = [name for name, found in self._probed.items() if not found["answers"]]
        fault = reply.get("error") or (f"No answer from: {', '.join(silent)}" if silent else "")
        show(self.message, fault or "Every device answers", theme.BAD if fault else theme.GOOD)
