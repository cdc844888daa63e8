"""`import --cycle none` of each format, with 20 channels at 10 Hz over 1 to 10 WLTCs; and files beyond the limits."""

from collections.abc import Callable
from pathlib import Path

import asammdf
import numpy as np
import openpyxl
import xlwt
from nptdms import ChannelObject, TdmsWriter

from benchmarks.measure import measure
from cellctl.config.cycles import load_cycle
from cellctl.tables import limits

_OTHERS = [f"x{n}" for n in range(18)]
_TITLES = ["Time [s]", "Speed [km/h]", *_OTHERS]
_XLS_ROWS = 65_000  # a sheet holds no more


def _table(rows: int) -> np.ndarray:
    time_s, wltc_kmh = np.arange(rows) / 10, load_cycle("wltc-3b").speed_kmh
    others = np.random.default_rng(0).normal(size=(rows, len(_OTHERS)))
    return np.c_[time_s, np.interp(time_s % 1800, np.arange(1801), wltc_kmh), others].round(3)


def _rde(path: Path, table: np.ndarray) -> None:
    header = [f"Parameter {n},[-],{n}" for n in range(197)]
    header += [",".join(["Time", "Vehicle speed", *_OTHERS]), "trip" + ",GPS" * 19, "[s],[km/h]" + ",[ppm]" * 18]
    np.savetxt(path, table, "%.3f", ",", "\r", header="\r".join(header), comments="")


def _vbo(path: Path, table: np.ndarray) -> None:
    minutes, seconds = np.divmod(table[:, 0], 60)
    clock = minutes // 60 * 10_000 + minutes % 60 * 100 + seconds
    header = ["[header]", "time", "velocity kmh", *_OTHERS, "[column names]", " ".join(["time velocity", *_OTHERS])]
    np.savetxt(path, np.c_[clock, table[:, 1:]], "%09.2f", header="\n".join([*header, "[data]"]), comments="")


def _xlsx(path: Path, table: np.ndarray) -> None:
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in (_TITLES, *table.tolist()):
        sheet.append(row)
    book.save(path)


def _xls(path: Path, table: np.ndarray) -> None:
    sheet = (book := xlwt.Workbook()).add_sheet("log")
    for number, row in enumerate((_TITLES, *table.tolist())):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(path)


def _tdms(path: Path, table: np.ndarray, titles: list[str] = _TITLES) -> None:
    with TdmsWriter(path) as writer:
        for part in np.array_split(table, len(table) // 600 + 1):
            writer.write_segment([ChannelObject("log", name, each) for name, each in zip(titles, part.T, strict=True)])


def _mdf(path: Path, table: np.ndarray, version: str = "4.10", unwanted: int = 0) -> None:
    time_s = table[:, 0]
    with asammdf.MDF(version=version) as mdf:
        mdf.append(
            [asammdf.Signal(each, time_s, name=name) for name, each in zip(_TITLES[1:], table.T[1:], strict=False)]
        )
        if unwanted:
            zeros = np.zeros(len(time_s), np.uint8)
            mdf.append([asammdf.Signal(zeros, time_s, name=f"Sig_{n}") for n in range(unwanted)])
        mdf.save(path, overwrite=True).replace(path)


def _unfinalised(path: Path, table: np.ndarray) -> None:
    _mdf(path, table)
    with path.open("r+b") as file:
        file.write(b"UnFinMF ")
        file.seek(60)
        file.write(b"\x01")  # its cycle counters are to be updated


def _asc(path: Path, table: np.ndarray) -> None:
    frames = (f"   0.100000 1  7E8  Rx   d 8 03 41 0D {int(speed_kmh):02X} 00 00 00 00\n" for speed_kmh in table[:, 1])
    path.write_text(
        "date Mon Feb 3 10:14:20 am 2025\nbase hex  timestamps relative\nno internal events logged\n" + "".join(frames)
    )


_WRITERS: dict[str, Callable[[Path, np.ndarray], None]] = {
    "rde.csv": _rde,
    "log.vbo": _vbo,
    "log.xlsx": _xlsx,
    "log.xls": _xls,
    "log.tdms": _tdms,
    "version-3.mdf": lambda path, table: _mdf(path, table, "3.30"),
    "unfinalised.mf4": _unfinalised,
    "3000-more.mf4": lambda path, table: _mdf(path, table, unwanted=3000),
    "relative.asc": _asc,
}


def _cost(path: Path, rows: int) -> tuple[float, float]:
    """The least of three, in seconds and MB."""
    _WRITERS[path.name](path, _table(rows))
    runs = [measure("import", path, "--cycle", "none", "--out", path.with_name("run.h5"), "--force") for _ in range(3)]
    assert not any(run.status for run in runs), path
    return min(run.wall_s for run in runs), min(max(run.memory_mb) for run in runs)


def _beyond_the_limits(folder: Path) -> None:
    _mdf(folder / "channels.mf4", _table(2), unwanted=limits.MAX_CHANNELS)
    _mdf(folder / "samples.mf4", np.c_[np.arange(limits.MAX_SAMPLES + 1.0), np.zeros(limits.MAX_SAMPLES + 1)])
    _tdms(
        folder / "channels.tdms",
        np.zeros((2, limits.MAX_CHANNELS + 1)),
        [f"c{n}" for n in range(limits.MAX_CHANNELS + 1)],
    )
    (folder / "rows.vbo").write_text("[header]\n[column names]\ntime velocity\n[data]\n" + "0 0\n" * limits.MAX_ROWS)
    with (folder / "bytes.xls").open("wb") as file:
        file.write(b"\xd0\xcf\x11\xe0")
        file.truncate(limits.MAX_XLS_BYTES + 1)
    for name in ("channels.mf4", "samples.mf4", "channels.tdms", "rows.vbo", "bytes.xls"):
        run = measure("import", folder / name, "--json")
        print(f"  {name}: {run.wall_s:.2f} s, {max(run.memory_mb):.0f} MB, {run.results['error'].partition(': ')[2]}")


def main(folder: Path) -> None:
    for name in _WRITERS:
        most = _XLS_ROWS if name.endswith(".xls") else 180_000
        (base_s, base_mb), *costs = (_cost(folder / name, rows) for rows in (20, most // 10, most // 2, most))
        figures = "; ".join(f"{wall_s:.2f} s, {memory_mb:.0f} MB" for wall_s, memory_mb in costs)
        ratio_s, ratio_mb = ((costs[2][at] - base) / (costs[1][at] - base) for at, base in enumerate((base_s, base_mb)))
        print(f"  {name}: empty {base_s:.2f} s, {base_mb:.0f} MB; 1, 5 and 10 times: {figures}", end="")
        print(f"; from 5 to 10 the excess grows ×{ratio_s:.1f} and ×{ratio_mb:.1f}", flush=True)
    _beyond_the_limits(folder)
