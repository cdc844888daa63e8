"""Arrays, and rounding as the regulations do it."""

import math
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
from numpy.typing import NDArray

MILE_KM = MPH_KMH = 1.609344
LBF_N = 4.4482216152605

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def round_half_up(value: float, decimals: int = 0) -> float:
    """Judged on the first dropped digit (UN R154 §6.1.8), where `round` would go to the even one."""
    if not math.isfinite(value):
        return value
    # Twelve digits drop the binary noise that would make 1.005 a hair less than a half.
    return float(Decimal(f"{value:.12g}").scaleb(decimals).to_integral_value(ROUND_HALF_UP).scaleb(-decimals))


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """Each unbroken run of true values, as its first index and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))


def first_of(values: Floats, otherwise: float) -> float:
    return float(values[0]) if len(values) else otherwise
