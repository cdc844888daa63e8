"""The results that tests on rollers share."""

from typing import Annotated, ClassVar, Literal

from cellctl.sdk import Quantity, Result

_INDICES = "GTR 15 Annex 7 §7"
RunTime = Annotated[float, Quantity("Run time", "s", decimals=0)]
CycleTime = Annotated[float, Quantity("Cycle time", "s", decimals=1)]
Duration = Annotated[float, Quantity("Duration", "s", decimals=1)]
Distance = Annotated[float, Quantity("Distance", "km", decimals=3, possible=(-0.1, 10_000))]  # noise may be below 0
Speed = Annotated[float, Quantity("Speed", "km/h", decimals=6, notation="g")]
Iwr = Annotated[float, Quantity("IWR", "%", signed=True, clause=_INDICES)]
Rmsse = Annotated[float, Quantity("RMSSE", "km/h", decimals=3, clause=_INDICES, possible=(0, 1000))]
Inertia = Annotated[float, Quantity("Inertia", "kg", decimals=1, possible=(0, 20_000))]
Coefficient = Annotated[float, Quantity("Coefficients", "N, N/(km/h), N/(km/h)²", decimals=6, notation="g")]
BatteryEnergy = Annotated[float, Quantity("From the battery", "Wh", decimals=1)]


class Rated(Result):
    """A stretch of driving against its trace."""

    distance_km: Distance
    target_distance_km: Annotated[float, Quantity("Distance of the trace", "km", decimals=3)]
    er_pct: Annotated[float, Quantity("ER", "%", signed=True, clause="SAE J2951")]
    dr_pct: Annotated[float, Quantity("DR", "%", signed=True, clause="SAE J2951")]
    eer_pct: Annotated[float, Quantity("EER", "%", signed=True, clause="SAE J2951")]
    ascr_pct: Annotated[float, Quantity("ASCR", "%", signed=True, clause="SAE J2951")]
    iwr_pct: Iwr
    rmsse_kmh: Rmsse


class DrivenPhase(Rated):
    name: str
    start_s: CycleTime
    end_s: CycleTime


class JudgedExcursion(Result):
    start_s: CycleTime
    duration_s: Duration
    side: Literal["above", "below"]
    full_pedal_s: Duration
    peak_kmh: Speed
    excused: str | None


class MissedShift(Result):
    time_s: CycleTime
    gear: int
    off_s: Annotated[float, Quantity("Off its time", "s", decimals=1, signed=True)]  # unknown if never engaged


class Driving(Rated):
    start_s: RunTime
    duration_s: Duration
    excursions: list[JudgedExcursion]
    phases: list[DrivenPhase]
    missed_shifts: list[MissedShift] | None = None


class SettingSource(Result):
    method: str
    date: str
    run: str


Unconfirmed = Literal["entered by hand", "sent but not read back"]


class DynamometerUsed(Result):
    target: list[Coefficient]
    inertia_kg: Inertia
    set: list[Coefficient]
    setting: SettingSource | None
    unconfirmed: Unconfirmed | None = None


class Monitors(Result):
    lamp: bool
    code_count: int
    ready: dict[str, bool]


class Ecu(Result):
    """What it answered, of all that it was asked."""

    vin: str | None = None
    calibration_ids: list[str] | None = None
    cvns: list[str] | None = None
    status: Monitors | None = None
    stored_codes: list[str] | None = None
    pending_codes: list[str] | None = None


Scans = dict[str, dict[str, Ecu]]  # by stage and ECU


class DrivenResults(Result):
    """Of any test that drives a measured cycle."""

    NOT_COMPARED: ClassVar[tuple[str, ...]] = ("dynamometer", "obd")
    trace: Driving | None  # None if the cycle never began
    dynamometer: DynamometerUsed | None
    obd: Scans
