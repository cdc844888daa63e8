"""What a cell with rollers cannot do or show, said before the start: a person does it, or a check stays open."""

from collections.abc import Iterator

from cellctl.chassis.devices import DYNO, FAN, OBD
from cellctl.chassis.plan import ChassisPlan, ColdPlan
from cellctl.chassis.wheel import CALIBRATION, why_too_coarse
from cellctl.instruments import AMBIENT, BATTERY
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.sdk import Item, Site
from drivers.battery import LEAST_RATE_HZ, PowerAnalyser, is_too_slow
from drivers.dyno import MOTORING, Dynamometer
from drivers.weather import AIR


def stays_open(why: str, *check_ids: str) -> Item:
    return Item(
        "warning",
        f"{why}. {'This check stays' if len(check_ids) == 1 else 'These checks stay'} open: {', '.join(check_ids)}",
    )


def _dynamometer(site: Site) -> Dynamometer:
    driver: Dynamometer = site.devices[DYNO.name].driver
    return driver


def why_it_cannot_motor(site: Site) -> str | None:
    if lack := (dyno := _dynamometer(site)).lacks(MOTORING):
        return f"The dynamometer cannot turn the rollers: its profile {lack}"
    if not dyno.may_motor:
        return (
            "The dynamometer may not turn the rollers: it has no watchdog to stop them if cellctl fails. "
            "Add feed_watchdog to its profile, or say in motoring_without_watchdog why that is safe"
        )
    return None


def may_motor(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    entry = site.entry(DYNO)
    if why := why_it_cannot_motor(site):
        yield Item("blocks", why)
    elif entry and not _dynamometer(site).has_watchdog:
        yield Item("warning", f"The rollers will be turned without a watchdog: {entry.motoring_without_watchdog}")


def can_apply_gradient(plan: ChassisPlan, site: Site, procedure_can: bool) -> Iterator[Item]:
    for note in plan.cycle.derivation.get("notes", ()):
        yield Item("warning", f"{plan.cycle.name}: {note}")
    if (grade_pct := plan.cycle.grade_pct) is None:
        return
    dyno, has = _dynamometer(site), f"{plan.cycle.name} has {plan.cycle.gradient_in_words}"
    level = "For a level road, add --cycle-column grade=none"
    if not procedure_can:
        yield Item("blocks", f"{has}, which this test cannot have. {level}")
    elif not dyno.sets_grade:
        yield Item("blocks", f"{has}, and the dynamometer's profile has no setting grade_pct. {level}")
    elif grade_pct.min() < 0 and not dyno.may_go_downhill:
        text = "Add feed_watchdog to its profile, or say in motoring_without_watchdog why that is safe"
        yield Item("blocks", f"{has}. Downhill the dynamometer drives the rollers, and it has no watchdog. {text}")
    else:
        yield Item("ready", f"{has}, which the dynamometer will apply")


def what_the_rollers_lack(site: Site, with_vehicle: bool) -> Iterator[Item]:
    dyno, entry = _dynamometer(site), site.entry(DYNO)
    assert entry is not None
    if not dyno.sets_load:
        yield Item("ready", "You will be asked to enter the load on the dynamometer's own panel")
    if not with_vehicle:
        return
    if not dyno.shows("force_n"):
        yield stays_open("The dynamometer gives no force", "dyno.force", "dyno.inertia")
    elif not dyno.confirms_load and entry.unmeasured_inertia_kg is None:
        text = (
            "Without unmeasured_inertia_kg in the cell file, too low an inertia on the panel only leaves a check open"
        )
        yield Item("warning", text)
    if entry.pulses_per_turn and CALIBRATION not in site.file.calibration_due:
        yield stays_open(
            f"The speed rests on typed figures, with no {CALIBRATION} under [calibration_due]", "dyno.wheel"
        )
    if why := why_too_coarse(dict(entry), dyno.profile.readings):
        yield stays_open(why, "speed.accuracy")
    if not dyno.shows("distance_m"):
        yield stays_open("The dynamometer gives no distance", "dyno.distance")


def room_is_measured(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    if plan.rules.room and AMBIENT.name not in site.devices:
        yield stays_open("The cell has no thermometer", "room.temperature")


def what_driving_leaves_open(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    dyno = _dynamometer(site)
    if not dyno.shows("mode"):
        yield stays_open("The dynamometer does not show its mode", "dyno.mode")
    if not (dyno.confirms_load or dyno.shows("force_n")):
        yield stays_open("Nothing confirms the dynamometer's load", "dyno.setting")
    fan = site.devices[FAN.name].driver if FAN.name in site.devices else None
    if plan.rules.fan and not (fan and (fan.shows("speed_pct") or fan.shows("air_speed_kmh"))):
        yield stays_open("The fan's speed is not measured", "fan.speed")
    yield from room_is_measured(plan, site)
    if plan.rules.room and not (AMBIENT.name in site.devices and site.devices[AMBIENT.name].driver.shows(*AIR)):
        yield stays_open("Humidity and pressure are not measured", "room.humidity")
    if OBD.name not in site.devices and plan.rules.type1 and plan.car.powertrain == "ice":
        yield stays_open("The cell has no OBD, so nothing shows whether the engine runs", "vehicle.stall")


def what_a_cold_start_leaves_open(plan: ColdPlan, site: Site) -> Iterator[Item]:
    known = plan.known.due.keys()
    if known == DYNO_CHECK_DAYS.keys() or not known >= DYNO_CHECK_DAYS.keys():
        yield stays_open("Not all calibrations have a due date", "cell.calibrations")
    if OBD.name in site.devices:
        return
    check_ids = ["obd.vin", "obd.faults"]
    if plan.car.powertrain != "pev":
        entered_c = {"vehicle.oil": plan.setup.oil_temperature_c, "vehicle.coolant": plan.setup.coolant_temperature_c}
        check_ids += ["vehicle.start", "exhaust.fuel", *(each for each in entered_c if entered_c[each] is None)]
    if plan.car.powertrain == "ice" and plan.type1.battery_balance:
        check_ids.append("battery.start")
    yield stays_open("The cell has no OBD", *check_ids)


def what_batteries_leave_open(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    if not (plan.type1.battery_balance and BATTERY.name in site.devices):
        return
    meter = site.devices[BATTERY.name].driver
    if not isinstance(meter, PowerAnalyser):
        if plan.car.powertrain == "ice":
            yield Item("blocks", "battery: OBD gives only a traction battery's current, and this vehicle has none")
        yield stays_open("The battery is read by OBD, whose accuracy has to be shown", "battery.accuracy")
    elif is_too_slow(hz := meter.profile.refresh_hz) and not meter.integrates:
        text = f"battery: renews its values at {hz:g} Hz, and {LEAST_RATE_HZ} Hz is required"
        yield Item("warning", f"{text}, so the test will be invalid. Use a profile with its own charge_ah")
