"""Reads a run file."""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self, TypedDict

import h5py
import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.regulation.signal import Signal
from cellctl.runfile.journal import journal_of
from cellctl.tables.text import check_file

FORMAT_VERSION = 1
_MAX_BYTES = 1 << 40
_DEVICE_SECTIONS = ("devices", "extra", "extra_can")


class Event(NamedTuple):
    time_s: float
    kind: str
    message: str
    data: dict[str, Any]


class StoredAmendment(TypedDict):
    entered_at: str
    data: dict[str, Any]


def sha256_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Run:
    """An open run file. Channels are read when they are asked for."""

    def __init__(self, path: str | Path) -> None:
        self.path = path = Path(path)
        if not path.exists() and journal_of(path).exists():
            raise InputError(f"{path}: the run is still going, or was cut off. If so: cellctl recover {path}")
        check_file(path, _MAX_BYTES)
        self._read = lru_cache(maxsize=16)(self._dataset)
        try:
            self._file = h5py.File(path, "r", locking=False)
        except OSError:
            hint = "It is damaged." if h5py.is_hdf5(path) else "For another system's log, use cellctl import."
            raise InputError(f"{path}: is not a readable run file. {hint}") from None
        try:
            self._check_format()
        except InputError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @cached_property
    def attributes(self) -> dict[str, Any]:
        return {
            key: value.item() if isinstance(value, np.generic) else value for key, value in self._file.attrs.items()
        }

    @cached_property
    def inputs(self) -> dict[str, Any]:
        return {name: json.loads(dataset[()]) for name, dataset in self._file["inputs"].items()}

    @cached_property
    def events(self) -> list[Event]:
        group = self._file["events"]
        texts = (group[name].asstr()[:] for name in ("kind", "message", "data"))
        rows = zip(group["time_s"][:].tolist(), *texts, strict=True)
        return [Event(time_s, kind, message, json.loads(data)) for time_s, kind, message, data in rows]

    @cached_property
    def channels(self) -> dict[str, dict[str, str]]:
        """The unit of each channel, by device."""
        return {
            device: {name: str(dataset.attrs["unit"]) for name, dataset in group.items() if name != "time_s"}
            for device, group in self._file["channels"].items()
        }

    @property
    def results(self) -> dict[str, Any]:
        """As judged when the file was written."""
        return dict(json.loads(self._file["results"][()])) if "results" in self._file else {}

    @cached_property
    def view(self) -> Mapping[str, object]:
        """Those results as tables of text. Empty in a file that has none."""
        return dict(json.loads(self._file["view"][()])) if "view" in self._file else {}

    def results_sha256(self) -> str:
        return sha256_of([self.results, self.view])

    @cached_property
    def amendments(self) -> list[StoredAmendment]:
        return [json.loads(dataset[()]) for _, dataset in sorted(self._file.get("amendments", {}).items())]

    def latest_amendment(self, kind: str) -> dict[str, Any] | None:
        return next((each["data"] for each in reversed(self.amendments) if each["data"]["kind"] == kind), None)

    def amendments_sha256(self) -> str:
        return sha256_of(self.amendments)

    def events_of(self, kind: str) -> list[Event]:
        return [event for event in self.events if event.kind == kind]

    def signal(self, device: str, channel: str) -> Signal:
        """Empty if the run has no such channel."""
        if channel not in self.channels.get(device, ()):
            return Signal.empty()
        return Signal(self._read(f"channels/{device}/time_s"), self._read(f"channels/{device}/{channel}"))

    def raw_sha256(self) -> str:
        """Of all that results are computed from, so not of the results themselves."""
        digest = hashlib.sha256(b"simulated" if self.attributes["simulated"] else b"real")

        def add(_: str, item: h5py.HLObject) -> None:
            if isinstance(item, h5py.Dataset):
                digest.update(f"{item.name}\0{item.shape}\0".encode())
                if h5py.check_string_dtype(item.dtype):
                    digest.update(b"\0".join(np.atleast_1d(np.array(item[()], dtype=object))))
                else:
                    digest.update(item[()].astype("<f8").tobytes())

        for name in ("channels", "events", "inputs"):
            self._file[name].visititems(add)
        return digest.hexdigest()

    def _dataset(self, name: str) -> Floats:
        values: Floats = self._file[name][:]
        values.flags.writeable = False  # it is shared
        return values

    def _check_format(self) -> None:
        version = self.attributes.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format {version}, and this cellctl reads up to {FORMAT_VERSION}. Update cellctl."
            )
        if not isinstance(version, int) or not {"channels", "events", "inputs"} <= self._file.keys():
            raise InputError(f"{self.path}: is an HDF5 file, but not a cellctl run file.")


def device_entries(run: Run) -> dict[str, Mapping[str, Any]]:
    """As the cell file had them. An imported log has none."""
    cell = run.inputs.get("cell", {})
    return {name: e for part in _DEVICE_SECTIONS for name, e in cell.get(part, {}).items() if e}
