"""Results as tables of text, the same for the terminal, the console, the report and the workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

from cellctl.sdk.results import Result


@dataclass(frozen=True)
class Series:
    row: int  # of the sheet, whose name takes the series' colour
    x: Sequence[float | None]  # JSON has None for NaN
    y: Sequence[float | None]


@dataclass(frozen=True)
class Plot:
    """Drawn beside a sheet in the console."""

    x_label: str
    y_label: str
    series: list[Series]
    band: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    _: KW_ONLY
    notes: Sequence[str] = field(default=())
    in_summary: bool = True  # in the terminal. The report and the workbook have every sheet
    tab: str | None = ""  # of the console, if not its title. Sheets of one tab stand side by side, and None is no tab
    plot: Plot | None = None

    def named_cells(self) -> list[tuple[str, str]]:
        """Each under the names of its row and its column."""
        return [
            (": ".join(filter(None, (name, heading))), cell)
            for name, *cells in self.rows
            for heading, cell in zip(self.headings[1:], cells, strict=True)
        ]

    def as_text(self) -> "Sheet":
        """With every cell a string, and every row as long as the headings."""
        if any(len(row) != len(self.headings) for row in self.rows):
            raise ValueError(f"each row of the sheet {self.title!r} must have {len(self.headings)} cells")
        rows = [tuple(map(str, row)) for row in self.rows]
        return replace(self, title=str(self.title), headings=tuple(map(str, self.headings)), rows=rows)


def table(
    title: str, first_heading: str, rows: Sequence[tuple[str, Result]], keys: Sequence[str], tab: str | None = ""
) -> Sheet:
    """A row for each named result, and a column for each key."""
    headings = [rows[0][1].heading(key) for key in keys] if rows else []
    return Sheet(title, (first_heading, *headings), [(name, *map(each.text, keys)) for name, each in rows], tab=tab)


def rows_of(result: Result, *keys: str) -> list[tuple[str, ...]]:
    """A row for each key: its heading, and its value."""
    return [(result.heading(key), result.text(key)) for key in keys]


def sheets_of(result: Result, title: str = "Results") -> Iterator[Sheet]:
    """Every field: one sheet for the plain values, and one for each part or list of parts."""
    yield Sheet(title, (title, "Value"), rows_of(result, *_plain_keys(result)))
    for key, value in result:
        if isinstance(value, Result):
            yield from sheets_of(value, result.heading(key))
        elif parts := _parts(value):
            yield table(result.heading(key), result.heading(key), parts, _plain_keys(parts[0][1]))


def _parts(value: object) -> list[tuple[str, Result]]:
    """Of a mapping by their keys, and of a list by their numbers."""
    if not isinstance(value, dict | list | tuple):
        return []
    items = value.items() if isinstance(value, dict) else enumerate(value, 1)
    return [(str(name), item) for name, item in items if isinstance(item, Result)]


def _plain_keys(result: Result) -> list[str]:
    return [key for key, value in result if not (isinstance(value, Result) or _parts(value))]
