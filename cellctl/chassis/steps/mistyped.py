"""Slips in what a person has typed, looked for early in a cycle so that they do not cost all of it."""

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.judging.rollers import measured_forces
from cellctl.chassis.judging.seconds import Seconds
from cellctl.chassis.steps.tap import Tap
from cellctl.config.cross_checks import CrossChecks
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Signal

LOAD_ALARM = "slip.load"
_WINDOW_S = 60.0
_MARGIN = 3.0  # times the evaluation's tolerance, since so little driving says less
_MOVING_KMH = 10.0


class SlipWatch:
    """It raises alarms. The verdict is the evaluation's."""

    def __init__(self, cell: ChassisCell, own: CrossChecks, level: bool = True) -> None:
        self._cell, self._own = cell, own
        self._looks_at_load = cell.entered_load is not None and cell.dyno.driver.shows("force_n") and level
        self._looks_at_wheel = bool(cell.obd and cell.dyno.entry.pulses_per_turn)
        self._begin()

    def update(self, last: bool = False) -> None:
        """At least every five seconds."""
        if not (self._looks_at_load or self._looks_at_wheel):
            return
        for tap in self._taps:
            tap.keep()
        if last or self._cell.now_s() - self._began_s >= _WINDOW_S:
            speed, force, vehicle = (tap.kept() for tap in self._taps)
            seconds = Seconds(speed, self._began_s + 1, self._cell.now_s() - 1)
            self._looks_at_load = self._looks_at_load and not self._judge_load(seconds, force)
            self._looks_at_wheel = self._looks_at_wheel and not self._judge_wheel(seconds, vehicle)
            self._begin()

    def _begin(self) -> None:
        cell = self._cell
        self._began_s = cell.now_s()
        self._taps = (
            Tap(cell, cell.dyno, "speed_kmh"),
            Tap(cell, cell.dyno, "force_n"),
            Tap(cell, cell.obd, "speed_kmh"),
        )

    def _judge_load(self, seconds: Seconds, force: Signal) -> bool:
        """Whether there was driving enough to tell."""
        own, entered = self._own, self._cell.entered_load
        if entered is None or (forces := measured_forces(seconds, force)) is None:
            return False
        sign = -1 if forces.inertia_kg < 0 else 1  # a force with the wrong sign is the evaluation's to name
        found_n, wanted_n = (
            sign * float(forces.load_n.mean()),
            float(RoadLoad(*entered[1:]).force_n(forces.speed_kmh).mean()),
        )
        unmeasured_kg = self._cell.dyno.entry.unmeasured_inertia_kg
        found_kg = sign * forces.inertia_kg + (unmeasured_kg or 0.0)
        off_pct, slip = 100 * (found_kg / entered.inertia_kg - 1), None
        if abs(found_n - wanted_n) > _MARGIN * max(own.force_n, own.force_pct / 100 * abs(wanted_n)):
            slip = f"The load measures {found_n:.0f} N, where {wanted_n:.0f} N was to be entered"
        elif (off_pct if unmeasured_kg is None else abs(off_pct)) > _MARGIN * own.inertia_pct:
            slip = f"The inertia measures {found_kg:.0f} kg, where {entered.inertia_kg:.0f} kg was to be entered"
        self._cell.alarm(LOAD_ALARM, slip and f"{slip}. Check the dynamometer's panel, and the force's wire and scale")
        return True

    def _judge_wheel(self, seconds: Seconds, vehicle: Signal) -> bool:
        vehicle_kmh = seconds.mean_of(vehicle)
        both = (vehicle_kmh > 0) & (seconds.speed_kmh > _MOVING_KMH)
        if both.sum() < 10:
            return False
        off_pct = 100 * (vehicle_kmh[both].sum() / seconds.speed_kmh[both].sum() - 1)
        text = f"The vehicle's own speed is {off_pct:+z.0f} % off. Check roller_diameter_mm and pulses_per_turn"
        self._cell.alarm("slip.wheel", text if abs(off_pct) > _MARGIN * self._own.obd_speed_pct else None)
        return True
