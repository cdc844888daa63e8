"""Builds a run file from records, in memory that does not grow with the run's length."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Protocol, TypeVar

import h5py
import numpy as np

from cellctl.errors import InputError
from cellctl.regulation.numbers import Floats
from cellctl.runfile.channels import unit_of
from cellctl.runfile.journal import Record
from cellctl.runfile.output import written_whole
from cellctl.runfile.run import FORMAT_VERSION, Run, sha256_of

_BUFFERED_BYTES = 4_000_000
_CHUNK_ROWS = 8192


class _Json(Protocol):
    def to_json(self) -> Mapping[str, object]: ...


class _Judged(_Json, Protocol):
    @property
    def view(self) -> _Json: ...


J = TypeVar("J", bound=_Judged)


class _DeviceWriter:
    """A channel that appears part way through is NaN before."""

    def __init__(self, group: h5py.Group, units: dict[str, str]) -> None:
        self._group = group
        self._units = units
        self._blocks: list[tuple[list[str], Floats]] = []
        self._bytes = 0
        self.rows = 0

    def add(self, names: list[str], rows: Floats) -> None:
        self._blocks.append((["time_s", *names], rows))
        self._bytes += rows.nbytes
        if self._bytes > _BUFFERED_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._blocks:
            return
        layouts = {tuple(names) for names, _ in self._blocks}
        names = sorted({name for layout in layouts for name in layout} | set(self._group))
        columns = {layout: [names.index(name) for name in layout] for layout in layouts}
        table = np.full((sum(len(rows) for _, rows in self._blocks), len(names)), np.nan)
        at = 0
        for layout, rows in self._blocks:
            table[at : at + len(rows), columns[tuple(layout)]] = rows
            at += len(rows)
        table = table[np.argsort(table[:, names.index("time_s")], kind="stable")]
        for name, values in zip(names, table.T, strict=True):
            dataset = self._group[name] if name in self._group else self._create(name)
            dataset.resize((self.rows + len(values),))
            dataset[self.rows :] = values
        self.rows += len(table)
        self._blocks, self._bytes = [], 0

    def _create(self, name: str) -> h5py.Dataset:
        packing = {"chunks": (_CHUNK_ROWS,), "shuffle": True, "compression": "gzip", "compression_opts": 1}
        dataset = self._group.create_dataset(name, (0,), "<f8", maxshape=(None,), fillvalue=np.nan, **packing)
        dataset.attrs["unit"] = self._units.get(name) or unit_of(name)
        return dataset


def build_run_file(records: Iterable[Record], path: Path, judge: Callable[[Run], J]) -> J:
    """Returns the judge's results. The file is in place only once it has been read back and judged."""
    with written_whole(path) as draft:
        with h5py.File(draft, "w", locking=False) as file:
            rows = _write_raw(file, records, path)
        with Run(draft) as run:
            if rows != {name: len(run.signal(name, next(iter(units))).time_s) for name, units in run.channels.items()}:
                raise InputError(f"{path}: did not read back as it was written.")
        return store_results(draft, judge)


def store_results(path: Path, judge: Callable[[Run], J]) -> J:
    with Run(path) as run:
        verdict, raw_sha256, amendments_sha256 = judge(run), run.raw_sha256(), run.amendments_sha256()
    results, view = verdict.to_json(), verdict.view.to_json()
    with h5py.File(path, "r+", locking=False) as file:
        file.attrs.update(outcome=results["outcome"], raw_sha256=raw_sha256, amendments_sha256=amendments_sha256)
        file.attrs["results_sha256"] = sha256_of([results, view])
        for name, content in (("results", results), ("view", view)):
            file.pop(name, None)
            file[name] = json.dumps(content)
    return verdict


def _write_raw(file: h5py.File, records: Iterable[Record], path: Path) -> dict[str, int]:
    stream = iter(records)
    header = next(stream, Record({})).head
    if header.get("type") != "header":
        raise InputError(f"{path}: its journal is damaged from the first record on.")
    file.attrs.update(header["attributes"], format_version=FORMAT_VERSION)
    for name, value in header["inputs"].items():
        file[f"inputs/{name}"] = json.dumps(value)
    channels = file.create_group("channels")
    writers: dict[str, _DeviceWriter] = {}
    events = []
    for record in stream:
        if record.head["type"] == "event":
            events.append(record.head)
        elif record.head["names"]:
            device = record.head["device"]
            if device not in writers:
                writers[device] = _DeviceWriter(channels.create_group(device), header["units"].get(device, {}))
            writers[device].add(record.head["names"], record.rows())
    for writer in writers.values():
        writer.flush()
    file["events/time_s"] = np.array([event["time_s"] for event in events], dtype="<f8")
    file["events/time_s"].attrs["unit"] = "s"
    for key in ("kind", "message", "data"):
        texts = [json.dumps(event[key]) if key == "data" else _storable(event[key]) for event in events]
        file.create_dataset(f"events/{key}", data=np.array(texts, dtype=object), dtype=h5py.string_dtype())
    return {device: writer.rows for device, writer in writers.items()}


def _storable(text: str) -> str:
    """HDF5 takes neither NUL nor a lone surrogate, and a device or a user may supply both."""
    return text.replace("\0", " ").encode(errors="replace").decode()
