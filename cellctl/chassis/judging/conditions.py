"""The conditions of a test: cooling air, the room, and whether every device kept recording."""

from collections.abc import Sequence

import numpy as np

from cellctl.chassis.judging.signals import cannot_give, longest_gap_s, sound_signal
from cellctl.config.rules import FanRules, RoomRules, Rules
from cellctl.regulation.air import fan_excess_kmh, specific_humidity_g_kg
from cellctl.regulation.refresh import without_spikes
from cellctl.regulation.trace import gaps
from cellctl.sdk import OWN, Check, Run, Signal, judged, listing, not_checked
from drivers.weather import AIR

Spans = Sequence[tuple[float, float]]

_MAX_GAP_S = 1.0
_JITTER_S = 0.05  # a device polled at just the rate required never answers exactly on time
_KEY_ON_S = 10.0  # after a break or a soak, for the car's buses to wake
_RECORDED = ("cvs", "analyser", "obd", "particles", "battery")


def check_conditions(run: Run, rules: Rules, driven_s: Spans) -> list[Check]:
    """Between the spans that were driven, only the room counts: the ignition, for one, is off then."""
    checks = [check_fan(run, rules.fan, driven_s)] if rules.fan else []
    checks += check_room(run, rules.room, driven_s[0][0], driven_s[-1][1]) if rules.room else []
    return checks + [_check_recorded(run, name, driven_s) for name in _RECORDED if was_fitted(run, name)]


def was_fitted(run: Run, device: str) -> bool:
    """Whether the test used the device, so that its silence is missing data rather than its absence."""
    return "imported" not in run.inputs and device in run.inputs["used"]


def missing(signal: Signal, start_s: float, end_s: float, max_gap_s: float = _MAX_GAP_S) -> str:
    """The gaps in words, in run time. Empty if there are none."""
    return missing_in(signal, [(start_s, end_s)], max_gap_s)


def missing_in(signal: Signal, spans_s: Spans, max_gap_s: float = _MAX_GAP_S) -> str:
    named = [f"{length_s:.1f} s at {at_s:.1f} s" for at_s, length_s in _holes(signal, spans_s, max_gap_s)]
    return f"{listing(named, most=5)} of run time" if named else ""


def first_missing_s(signal: Signal, spans_s: Spans, max_gap_s: float = _MAX_GAP_S) -> float | None:
    return next((at_s for at_s, _ in _holes(signal, spans_s, max_gap_s)), None)


def _holes(signal: Signal, spans_s: Spans, max_gap_s: float) -> list[tuple[float, float]]:
    return [hole for span_s in spans_s for hole in gaps(*signal.between(*span_s), *span_s, max_gap_s)]


def while_awake(driven_s: Spans) -> Spans:
    """The parts in which the car's buses must answer."""
    return [*driven_s[:1], *((min(start_s + _KEY_ON_S, end_s), end_s) for start_s, end_s in driven_s[1:])]


def humidity_g_kg(run: Run) -> Signal:
    time_s, temperature_c = run.signal("ambient", "temperature_c")
    others = [run.signal("ambient", name).values for name in ("humidity_pct", "pressure_kpa")]
    if not all(len(values) for values in (temperature_c, *others)):
        return Signal.empty()
    return Signal(time_s, specific_humidity_g_kg(temperature_c, *others))


def check_fan(run: Run, rules: FanRules, driven_s: Spans, zero_s: float | None = None) -> Check:
    """`zero_s` is the cycle's start, if the first span begins later."""
    air = run.signal("fan", "air_speed_kmh").between(driven_s[0][0], driven_s[-1][1])
    if cannot_give(run, "fan", "air_speed_kmh", "speed_pct") or not (len(air.time_s) or was_fitted(run, "fan")):
        return not_checked("fan.speed", rules.clause, "The fan's speed was not logged")
    max_gap_s = longest_gap_s(run, "fan") if was_fitted(run, "fan") else _MAX_GAP_S
    if holes := missing_in(air, driven_s, max_gap_s):
        check = judged("fan.speed", rules.clause, False, None, 0, f"The fan's speed is missing for {holes}")
        return check.at(first_missing_s(air, driven_s, max_gap_s))
    air = without_spikes(air, 4 * rules.tolerance_kmh)
    roller_kmh = without_spikes(run.signal("dyno", "speed_kmh"), rules.tolerance_kmh).at(air.time_s, _MAX_GAP_S)
    low_kmh, high_kmh = rules.roller_speed_kmh
    excess_kmh = fan_excess_kmh(air.values, roller_kmh, rules.tolerance_kmh, rules.tolerance_pct)
    excess_kmh = np.where((roller_kmh > low_kmh) & (roller_kmh <= high_kmh) & (excess_kmh > 0), excess_kmh, 0.0)
    worst_kmh = float(excess_kmh.max(initial=0.0))
    if not worst_kmh:
        return judged("fan.speed", rules.clause, True, 0.0, 0, "The air speed follows the rollers within its tolerance")
    at_s, zero_s = air.time_s[excess_kmh.argmax()], driven_s[0][0] if zero_s is None else zero_s
    message = f"The air speed is up to {worst_kmh:.1f} km/h beyond its tolerance, at {at_s - zero_s:.1f} s"
    return judged("fan.speed", rules.clause, False, worst_kmh, 0, message).at(at_s)


def check_room(run: Run, rules: RoomRules, start_s: float, end_s: float) -> list[Check]:
    temperature = run.signal("ambient", "temperature_c")
    return [
        _check_range(run, rules, "temperature", temperature, rules.temperature_c, "°C", start_s, end_s),
        _check_range(run, rules, "humidity", humidity_g_kg(run), rules.humidity_g_kg, "g/kg", start_s, end_s),
    ]


def _check_range(
    run: Run,
    rules: RoomRules,
    name: str,
    signal: Signal,
    limit: tuple[float, float],
    unit: str,
    start_s: float,
    end_s: float,
) -> Check:
    check_id, fitted = f"room.{name}", was_fitted(run, "ambient")
    unmeasured = name == "humidity" and any(cannot_give(run, "ambient", reading) for reading in AIR)
    if unmeasured or not (len(signal.present().time_s) or fitted):
        needs = "Temperature, relative humidity and pressure were not all" if name == "humidity" else "It was not"
        return not_checked(check_id, rules.clause, f"Cell {name}: {needs.lower()} logged", limit)
    if holes := missing(signal, start_s, end_s, rules.max_gap_s + _JITTER_S):
        check = judged(check_id, rules.clause, False, None, limit, f"The cell {name} is missing for {holes}")
        return check.at(first_missing_s(signal, [(start_s, end_s)], rules.max_gap_s + _JITTER_S))
    time_s, values = without_spikes(signal, limit[1] - limit[0]).between(start_s, end_s)  # no room is that quick
    if not len(values):
        return not_checked(check_id, rules.clause, f"Cell {name}: no reading falls within the cycle", limit)
    low, high = float(values.min()), float(values.max())
    beyond, worst = max((limit[0] - low, low), (high - limit[1], high))
    message = f"Cell {name} {low:.1f} to {high:.1f} {unit}; {limit[0]:g} to {limit[1]:g} {unit} is allowed"
    if name == "temperature" and not fitted and 0 < beyond <= rules.sensor_error_c:
        why = f"{message}. That is within the {rules.sensor_error_c:g} °C error of another system's sensor"
        return Check(check_id, rules.clause, "not_checked", worst, limit, why)
    return judged(check_id, rules.clause, beyond <= 0, worst, limit, message).at(time_s[np.argmax(values == worst)])


def _check_recorded(run: Run, device: str, driven_s: Spans) -> Check:
    """No verdict on the trace rests on these devices, so a gap is left open and does not fail."""
    signals = {name: sound_signal(run, device, name) for name in run.channels.get(device, ())}
    time_s = next(iter(signals.values()), Signal.empty()).time_s
    present = {name: np.isfinite(signal.values) for name, signal in signals.items()}
    if device == "obd":  # it asks for its slower values in turn, so one value from each ECU makes a sample
        ecus = {name.split("_")[1] for name in present}
        needed = [np.any([each for name, each in present.items() if name.split("_")[1] == ecu], axis=0) for ecu in ecus]
        driven_s = while_awake(driven_s)
    else:  # a battery's voltage need not be measured
        needed = [each for name, each in present.items() if each.any() or not name.startswith("voltage")]
    sound = Signal(time_s, np.where(np.all(needed, axis=0), np.zeros_like(time_s), np.nan))
    holes = missing_in(sound, driven_s, longest_gap_s(run, device))
    if holes:
        check = not_checked(f"data.{device}", OWN, f"{device}: data is missing for {holes}", _MAX_GAP_S)
        return check.at(first_missing_s(sound, driven_s, longest_gap_s(run, device)))
    return judged(f"data.{device}", OWN, True, 0, _MAX_GAP_S, f"{device}: recorded throughout")
