"""The channels of the open runs, to tick."""

from collections.abc import Collection, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from cellctl.archive.listed import folded
from cellctl.ui.console.analysis.plotted import channel_in_words, device_in_words
from cellctl.ui.console.widgets import Choice, column


class ChannelTree(QWidget):
    toggled = Signal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self.items: dict[str, QTreeWidgetItem] = {}
        self.search = QLineEdit(placeholderText="Find a channel", clearButtonEnabled=True)
        self.search.textChanged.connect(self._filter)
        self.into, self._tree = Choice(), QTreeWidget()
        self._tree.setHeaderHidden(True)
        self._tree.setIndentation(12)
        self._tree.itemChanged.connect(self._tell)
        self.setLayout(column(self.search, (self._tree, 1), self.into, spacing=4))

    def offer(self, units: Mapping[str, str]) -> None:
        if list(units) == list(self.items):
            return
        self._tree.blockSignals(True)
        self._tree.clear()
        devices: dict[str, QTreeWidgetItem] = {}
        self.items = {}
        for key, unit in units.items():
            if (device := key.partition("/")[0]) not in devices:
                devices[device] = QTreeWidgetItem(self._tree, [device_in_words(device)])
                devices[device].setExpanded(len(devices) <= 2)
            self.items[key] = item = QTreeWidgetItem(devices[device], [channel_in_words(key, unit)])
            item.setData(0, Qt.ItemDataRole.UserRole, key)
        self._tree.blockSignals(False)
        self.search.clear()

    def tick(self, shown: Collection[str], plots: int) -> None:
        self._tree.blockSignals(True)
        for key, item in self.items.items():
            item.setCheckState(0, Qt.CheckState.Checked if key in shown else Qt.CheckState.Unchecked)
        self._tree.blockSignals(False)
        self.into.offer({-1: "Tick into a new plot"} | {at: f"Tick into plot {at + 1}" for at in range(plots)})

    def _tell(self, item: QTreeWidgetItem) -> None:
        self.toggled.emit(item.data(0, Qt.ItemDataRole.UserRole), item.checkState(0) == Qt.CheckState.Checked)

    def _filter(self, text: str) -> None:
        words = folded(text).split()
        devices: dict[QTreeWidgetItem, bool] = {}
        for key, item in self.items.items():
            device = item.parent()
            assert device is not None
            fits = all(word in folded(f"{key} {device.text(0)} {item.text(0)}") for word in words)
            item.setHidden(not fits)
            devices[device] = devices.get(device, False) or fits
        for device, has_any in devices.items():
            device.setHidden(not has_any)
            device.setExpanded(bool(words) or device.isExpanded())
