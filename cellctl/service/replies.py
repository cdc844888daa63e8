"""The JSON of the service's replies, as a client gets it. See docs/service.md."""

from collections.abc import Mapping
from typing import Any, TypedDict

from pydantic import JsonValue

Object = Mapping[str, JsonValue]  # passed on unread


class Refusal(TypedDict, total=False):
    """Any reply may have these keys in place of its own."""

    error: str
    doubt: bool


class Tolerance(TypedDict):
    speed_kmh: float
    time_s: float


class OpenPrompt(TypedDict):
    number: int
    text: str
    for_driver: bool
    is_about_equipment: bool


class ShownTimer(TypedDict):
    title: str
    zero_s: float
    overdue: str


class ShownDial(TypedDict):
    title: str
    unit: str
    minimum: float
    maximum: float


class ShownControl(TypedDict):
    name: str
    title: str
    state: str
    actions: dict[str, str]
    allowed: list[str]
    dial: ShownDial | None
    hold: str
    may_hold: bool
    refusal: str


class UnseenAlarm(TypedDict):
    number: int
    time_s: float | None  # None if it is about no run of this cell process
    message: str
    times: int
    cleared: bool
    of_this_run: bool


class Strayed(TypedDict):
    start_s: float
    duration_s: float


class Happened(TypedDict):
    time_s: float
    kind: str
    message: str


class RunState(TypedDict, total=False):
    id: str
    procedure: str
    vehicle: str | None
    practice: bool
    time_s: float
    step_name: str
    instruction: str
    prompt: OpenPrompt | None
    break_wanted: bool | None
    by_hand: bool
    pedals: tuple[float, float] | None
    advice: str
    timer: ShownTimer | None
    abort_reason: str | None
    is_manual: bool
    cue: str
    cycle_time_s: float | None
    cycle: Object
    band: Tolerance
    lost: list[str]
    # The rest is for a console only.
    file: str
    path: str
    test_number: str
    controls: list[ShownControl]
    rules: str | None
    steps: list[str]
    step: int
    progress: float | None
    alarms: list[str]
    sheets: list[Object]
    events: list[Happened]
    driven_kmh: list[float | None]
    excursions: list[Strayed]
    iwr_pct: float | None
    rmsse_kmh: float | None


class DeviceState(TypedDict):
    title: str
    shown: list[str]
    identity: str
    problem: str | None
    failures: int
    rate_hz: float
    values: dict[str, tuple[float | None, str]]  # each with its unit


class ReplayMark(TypedDict):
    time_s: float
    text: str


class ReplayState(TypedDict):
    source: str
    duration_s: float
    position_s: float
    speed: float | None  # None is flat out
    paused: bool
    seeking: bool
    marks: list[ReplayMark]


class State(TypedDict, total=False):
    """Empty until the cell has been heard."""

    cell: str
    cell_file: str
    simulated: bool
    state: str
    tick: int
    clock_s: float
    taken_s: float  # by the client's monotonic clock
    time_scale: float | None
    takes_tests: bool
    controller: str | None
    in_control: bool
    speed_kmh: float | None
    speed_age_s: float | None
    run: RunState | None
    replay: ReplayState
    devices: dict[str, DeviceState]
    alarms: list[UnseenAlarm]
    channels: dict[str, list[list[float]]]
    results: dict[str, Any]
    view: Object | None


class Catalogue(Refusal):
    procedures: dict[str, str]
    by_hand: dict[str, str]
    runs_at: str
    options: dict[str, dict[str, Object]]
    bench_options: dict[str, list[str]]
    trouble: list[str]
    vehicles: list[str]
    cycles: list[str]
    rules: list[str]


class ReadinessItem(TypedDict):
    state: str
    text: str


class Checked(Refusal, total=False):
    readiness: list[ReadinessItem]
    with_cycle: bool  # whether the test has any use for that cycle
    cycle: Object | None


class ListedRuns(Refusal, total=False):
    runs: list[Object]
    found: int
    total: int
    pending: int
    notices: list[str]
    procedures: list[str]
    cells: list[str]


class OpenedRun(Refusal):
    name: str
    results: dict[str, Any]
    view: Object
    time_s: list[float]
    speed_kmh: list[float | None]
    cycle: Object | None
    band: Tolerance | None
    path: str
    test_number: str
    zero_s: float | None  # the run time of the cycle's start
    events: list[Happened]
    comments: list[tuple[str, str]]
    entered: dict[str, Object]


class VehicleFile(Refusal, total=False):
    name: str
    vehicle: dict[str, Any]
