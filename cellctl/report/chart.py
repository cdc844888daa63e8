"""Line charts as SVG, plain enough that browsers and Qt draw them alike."""

import math
from collections.abc import Sequence
from xml.sax.saxutils import escape

import numpy as np

from cellctl.regulation.cycle import Phase
from cellctl.regulation.numbers import Floats, runs_of
from cellctl.sdk.charts import INK, RED, Line

GRID = "#dde2e8"
WIDTH = 900
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 14, 26, 24


def _ticks(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(factor * power for factor in (1, 2, 5, 10) if (high - low) / (factor * power) <= most)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _thinned(x: Floats, y: Floats, most: int = 2 * WIDTH) -> tuple[Floats, Floats]:
    """Each stretch keeps its lowest and its highest point, so that no peak is lost."""
    if (size := len(x) // most) < 3:
        return x, y
    rows = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    picks = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0) + size * np.arange(len(rows))
    keep = np.minimum(picks.T.ravel(), len(x) - 1)
    return x[keep], y[keep]


def _text(x: float, y: float, text: str, anchor: str = "middle", colour: str = INK) -> str:
    printable = "".join(character for character in text if character.isprintable())
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{escape(printable)}</text>'


def chart(
    title: str,
    lines: Sequence[Line],
    height: int = 230,
    phases: Sequence[Phase] = (),
    marked: Sequence[tuple[float, float]] = (),
) -> str:
    """`title` names the axes and their units. `marked` are stretches of x to stand out."""
    lines = [line._replace(x=np.asarray(line.x, dtype=float), y=np.asarray(line.y, dtype=float)) for line in lines]
    xs = np.concatenate([line.x for line in lines])
    ys = np.concatenate([line.y[np.isfinite(line.y)] for line in lines])
    x_low, x_high = (float(xs.min()), float(xs.max())) if len(xs) > 1 else (0.0, 1.0)
    y_low, y_high = (float(ys.min()), float(ys.max())) if len(ys) else (0.0, 1.0)
    y_high += 0.12 * (y_high - y_low) or 1.0
    x_scale, y_scale = (WIDTH - _LEFT - _RIGHT) / (x_high - x_low or 1.0), (height - _TOP - _BOTTOM) / (y_high - y_low)
    floor = height - _BOTTOM

    def across(x: float) -> float:
        return _LEFT + (x - x_low) * x_scale

    parts = [f'<rect width="{WIDTH}" height="{height}" fill="white"/>', _text(_LEFT, 16, title, "start")]
    for tick in _ticks(y_low, y_high, max(height // 36, 3)):
        y = floor - (tick - y_low) * y_scale
        parts += [
            f'<path d="M{_LEFT} {y:.1f}H{WIDTH - _RIGHT}" stroke="{GRID}"/>',
            _text(_LEFT - 6, y + 4, f"{tick:g}", "end"),
        ]
    parts += [
        _text(across(tick), floor + 16, f"{tick:g}")
        for tick in _ticks(x_low, x_high + 1e-9, 10)
        if across(tick) < WIDTH - 18
    ]
    for name, start, end in phases:
        parts.append(f'<path d="M{across(end):.1f} {_TOP}V{floor}" stroke="#9aa5b4"/>')
        parts.append(
            _text(
                across((start + end) / 2),
                _TOP + 10,
                name if (end - start) * x_scale > 7 * len(name) else "",
                colour="#6b7787",
            )
        )
    for start, end in marked:
        size = f'width="{max((end - start) * x_scale, 1.5):.1f}" height="{floor - _TOP}"'
        parts.append(f'<rect x="{across(start):.1f}" y="{_TOP}" {size} fill="{RED}" fill-opacity="0.3"/>')
    legend_x = float(WIDTH - _RIGHT)
    for line in lines:
        along, values = _thinned(line.x, line.y)
        points = [
            f"{across(a):.1f},{floor - (b - y_low) * y_scale:.1f}"
            for a, b in zip(along.tolist(), values.tolist(), strict=True)
        ]
        path = "".join("M" + " ".join(points[first:after]) for first, after in runs_of(np.isfinite(values)))
        parts.append(f'<path d="{path}" fill="none" stroke="{line.colour}" stroke-width="{line.width}"/>')
        parts.append(_text(legend_x, 16, line.name, "end", line.colour))
        legend_x -= 7.5 * len(line.name) + 14 * bool(line.name)
    return svg(height, "".join(parts))


def svg(height: int, body: str) -> str:
    size = f'viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">{body}</svg>'


def stacked(charts: Sequence[tuple[str, int]]) -> str:
    """Charts with their heights, as one drawing."""
    top, parts = 0, []
    for drawing, height in charts:
        parts.append(f'<g transform="translate(0 {top})">{drawing[drawing.index(">") + 1 : -len("</svg>")]}</g>')
        top += height
    return svg(top, "".join(parts))
