"""The rows of data under a header, without repeated headers, remarks and the summary below them."""

from collections.abc import Iterator

from cellctl.errors import InputError
from cellctl.tables.cells import is_missing, is_number
from cellctl.tables.clock import is_clock
from cellctl.tables.header import is_comment, width_of
from cellctl.tables.layout import Layout
from cellctl.tables.rows import Row
from cellctl.tables.table import Table

_LONGEST_FOOTER = 300
_MOST_IN_A_SUMMARY = 20  # rows of figures without a label
_FIGURES = frozenset("0123456789+-")


def data_rows(table: Table, rows: Iterator[Row], layout: Layout) -> Iterator[Row]:
    """Each as wide as the table. What is left out goes into the table's notes."""
    width, left_out = len(layout.headings), list(layout.skipped)
    for number, cells in _before_the_footer(table, rows, layout, left_out):
        if len(cells) != width:
            if "".join(cells[width:]).strip() and not is_comment(cells[width:]):
                raise InputError(f"{table.path}: row {number} has {_too_many(cells, width)}.")
            cells = (cells + [""] * width)[:width]
        yield number, cells
    if left_out:
        numbers = ", ".join(map(str, left_out[:6])) + (f" and {len(left_out) - 6} more" if left_out[6:] else "")
        table.notes.append(f"Left out as summaries or remarks: {'rows' if left_out[1:] else 'row'} {numbers}")


def _too_many(cells: list[str], width: int) -> str:
    text = f"{width_of(cells)} cells, but the table has {width} columns"
    if all(cell.strip().lstrip("-").isdecimal() for cell in cells if cell):
        return f"{text}. With decimal commas, separate the cells by semicolons or tabs"
    return text


def _before_the_footer(table: Table, rows: Iterator[Row], layout: Layout, left_out: list[int]) -> Iterator[Row]:
    """From a row that has a label, rows are held back until it is clear whether the data goes on."""
    held: list[Row] = []
    last: list[str] = []
    shape, key = layout.shape, layout.shape.key
    for row in rows:
        number, cells = row
        if not held and _is_like(cells, last, key):  # the quick way, for nearly all rows
            last = cells
            yield row
        elif is_comment(cells) or cells[0] == "#" or cells in layout.header_rows:
            continue
        elif shape.is_labelled(cells) and sum(map(bool, cells)) == 1:
            left_out.append(number)
        elif not held and shape.is_data(cells) and not shape.is_summary(cells):
            last = cells
            yield row
        else:
            held.append(row)
            _refuse_a_second_table(table, held, key)
            if len(held) > _LONGEST_FOOTER or _goes_on(cells, last, layout, held):
                last = cells
                yield from _without_subtotals(held, layout, left_out)
                held = []
    left_out += [number for number, _ in held]
    left_out.sort()


def _is_like(cells: list[str], last: list[str], key: int) -> bool:
    """Its first figure begins like one, and what stands before that has not changed."""
    if len(cells) <= max(key, 1) or cells[:key] != last[:key] or cells[key].startswith("--"):
        return False
    return cells[key][:1] in _FIGURES or is_clock(cells[key])


def _refuse_a_second_table(table: Table, held: list[Row], key: int) -> None:
    keys = ("".join(cells[key : key + 1]) for _, cells in held[-_MOST_IN_A_SUMMARY:])
    if len(held) > _MOST_IN_A_SUMMARY and all(is_number(cell) or is_clock(cell) for cell in keys):
        raise InputError(
            f"{table.path}: a second table begins in row {held[0][0]}, with other columns or another time. "
            "Save each table in a file of its own."
        )


def _goes_on(cells: list[str], last: list[str], layout: Layout, held: list[Row]) -> bool:
    """A table under the data may have rows like it, but they follow a header of their own and do not count on."""
    shape, key = layout.shape, layout.shape.key
    if not shape.is_data(cells):
        return False
    if shape.is_summary(cells):
        return len(held) > 1 and cells[:key] == held[-2][1][:key]
    if any(not any(map(is_number, row)) and not all(map(is_missing, row)) for _, row in held):  # a header
        if width_of(cells) != width_of(last):
            return False
        try:
            return float(cells[key].replace(",", ".")) > float(last[key].replace(",", "."))
        except (ValueError, IndexError):
            return shape.is_exactly(cells)
    return True


def _without_subtotals(held: list[Row], layout: Layout, left_out: list[int]) -> Iterator[Row]:
    for number, cells in held:
        if layout.shape.is_labelled(cells) and layout.shape.is_summary(cells):
            left_out.append(number)
        else:
            yield number, cells
