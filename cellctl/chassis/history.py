"""What a cell with rollers knew of earlier runs when a test began."""

from datetime import date
from typing import Literal

from cellctl.config.dyno_setting import Basis, DynoSetting
from cellctl.sdk import Amendment, Model


class Sustaining(Amendment):
    """A copy of a charge-sustaining test's results, so that what is weighted with them is judged from its own file."""

    TITLE = "Charge-sustaining test"
    TYPED = False
    kind: Literal["sustaining"] = "sustaining"
    run: str
    raw_sha256: str
    results: dict[str, float | None]
    phases_co2_g_km: list[float]
    doubts: list[str] = []  # the ids of its cross-checks that were open
    exceeded_limits: list[str] = []


class History(Model):
    today: date
    basis: Basis
    setting: DynoSetting | None = None
    due: dict[str, date] = {}
    soak_h: float | None = None
    soak_source: str = ""
    last_run_h: float | None = None  # since the vehicle last ran here, to hold against a soak that was entered
    sustaining: Sustaining | None = None
    proven_inputs: list[str] = []  # of the dynamometer: those that a person has worked
