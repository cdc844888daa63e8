"""What stands in the way of a test on rollers, found before anything moves."""

import math
from collections.abc import Iterator

import numpy as np

from cellctl.chassis.cell import allowed_speed_kmh
from cellctl.chassis.devices import DYNO, FAN, OBD
from cellctl.chassis.options import ColdSetup
from cellctl.chassis.plan import ChassisPlan, ColdPlan, soak_doubt
from cellctl.config.dyno_setting import coastdown_speeds_kmh
from cellctl.instruments import AMBIENT, BATTERY
from cellctl.regulation.air import fan_excess_kmh, specific_humidity_g_kg
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.sdk import Item, Need, Site
from drivers.battery import voltage_channels
from drivers.dyno import STANDSTILL_KMH
from drivers.obd_pids import first_channel
from drivers.weather import AIR

_SPEED_RIPPLE_KMH = 0.5  # any faster than the cell allows aborts, so the limit itself cannot be held
_OBD_ROUND = 12  # polls, within which OBD has asked for every value


def rollers_stand(site: Site) -> Item:
    if abs(site.value(DYNO, "emergency_stop")) > 0:
        return Item("blocks", "The emergency stop is pressed")
    if not abs(site.value(DYNO, "speed_kmh")) <= STANDSTILL_KMH:
        return Item("blocks", "The rollers are not known to stand")
    return Item("ready", "The rollers stand")


def within_limits(plan: ChassisPlan, site: Site, top_kmh: float) -> Iterator[Item]:
    """`top_kmh` is the highest speed that the procedure will ask for."""
    dyno = site.entry(DYNO)
    assert dyno is not None
    needs, allowed_kmh = f"This test reaches {top_kmh:g} km/h", allowed_speed_kmh(site.file, dyno.max_speed_kmh)
    if top_kmh + _SPEED_RIPPLE_KMH > allowed_kmh:
        yield Item("blocks", f"{needs}, and the dynamometer allows {allowed_kmh:g} (max_speed_kmh)")
    elif top_kmh + plan.rules.trace.speed_tolerance_kmh > allowed_kmh:
        yield Item("warning", f"{needs}, and any speed above {allowed_kmh:g} aborts it")
    if FAN.name in site.devices and (fan := site.entry(FAN)) and fan.full_speed_kmh and (rules := plan.rules.fan):
        roller_kmh = np.array(min(float(plan.cycle.speed_kmh.max()), rules.roller_speed_kmh[1]))
        air_kmh = np.minimum(fan.full_speed_kmh, roller_kmh)
        if fan_excess_kmh(air_kmh, roller_kmh, rules.tolerance_kmh, rules.tolerance_pct) > 0:
            yield Item(
                "warning", f"The fan reaches {air_kmh:g} km/h, too little for {roller_kmh:g} km/h on the rollers"
            )


def room_is_fit(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    if not (plan.rules.room and AMBIENT.name in site.devices):
        return
    air = [site.value(AMBIENT, name) for name in AIR]
    temperature_c, humidity_g_kg = air[0], float(specific_humidity_g_kg(*map(np.array, air)))
    cold = isinstance(plan.setup, ColdSetup)
    low_c, high_c = plan.type1.start_temperature_c if cold else plan.rules.room.temperature_c
    text = f"Cell at {temperature_c:.1f} °C ({low_c:g} to {high_c:g} °C allowed)"
    yield Item("ready" if low_c <= temperature_c <= high_c else "warning", text)
    if not site.devices[AMBIENT.name].driver.shows(*AIR):
        return
    low, high = plan.rules.room.humidity_g_kg
    text = f"Humidity {humidity_g_kg:.1f} g/kg ({low:g} to {high:g} g/kg allowed)"
    yield Item("ready" if low <= humidity_g_kg <= high else "warning", text)


def checks_not_due(plan: ChassisPlan) -> Iterator[Item]:
    history = plan.known
    for name in dict.fromkeys((*DYNO_CHECK_DAYS, *history.due)):
        title, due = name.replace("_", " ").capitalize(), history.due.get(name)
        if due is None:
            yield Item("warning", f"{title}: no check on record")
        else:
            overdue = due < history.today
            yield Item("warning" if overdue else "ready", f"{title}: {'was' if overdue else 'next'} due on {due}")


def dynamometer_is_set(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    yield _setting(plan) or Item(
        "blocks", "No dynamometer setting for this vehicle on this cell. Run a coastdown first"
    )


def dynamometer_may_be_set(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    """For a test that can do with the initial coefficients."""
    text = "No coastdown for this vehicle on this cell: the initial coefficients are used"
    yield _setting(plan) or Item("warning", text)


def _setting(plan: ChassisPlan) -> Item | None:
    if not (setting := plan.known.setting):
        return None
    if setting.top_speed_kmh < (needed_kmh := _top_reference_kmh(plan)):
        reach = f"The dynamometer's setting reaches {setting.top_speed_kmh:g} km/h, and this cycle needs {needed_kmh:g}"
        return Item("warning", f"{reach}, so the test will be invalid. Run a coastdown for this cycle")
    return Item("ready", f"Dynamometer setting from {setting.run or 'R83 Table 3'} {setting.date}".rstrip())


def replaces_wider_setting(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    """For a test that stores a setting."""
    if (setting := plan.known.setting) and setting.top_speed_kmh > (top_kmh := _top_reference_kmh(plan)):
        text = (
            f"This will replace a setting that reaches {setting.top_speed_kmh:g} km/h by one that reaches {top_kmh:g}"
        )
        yield Item("warning", text)


def _top_reference_kmh(plan: ChassisPlan) -> float:
    return float(coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle).max(initial=0.0))


def cold_test_needs(plan: ChassisPlan) -> list[Need]:
    needs = [Need(AMBIENT)]
    if plan.type1.battery_balance:
        needs.append(Need(BATTERY))
    return needs


def batteries_are_measured(plan: ChassisPlan, site: Site) -> Iterator[Item]:
    if not (plan.type1.battery_balance and BATTERY.name in site.devices):
        return
    values = site.devices[BATTERY.name].latest.values
    declared, measured = plan.car.stand_in_voltages_v, voltage_channels(values)
    if plan.car.powertrain == "ice" and measured and len(measured) != len(declared):
        yield Item("blocks", f"The vehicle file has {len(declared)} batteries, and {len(measured)} are measured")
    elif lacking := [
        name for name in list(measured.values())[len(declared) :] if math.isnan(values.get(name, math.nan))
    ]:
        other_way = "" if plan.car.powertrain == "pev" else ". Measure it, or give battery.nominal_voltages_v"
        yield Item("blocks", f"battery: gives no {lacking[0]}{other_way}")


def soaked(plan: ColdPlan, site: Site) -> Iterator[Item]:
    history, rules = plan.known, plan.type1
    if departure := plan.departure:
        yield Item("warning", departure.text + ("" if departure.may_be_agreed else ", so the test will be invalid"))
    if history.soak_h is None:
        yield Item(
            "blocks", f"The soak is not known: {history.soak_source}. Precondition it, or enter the soak (--soak-hours)"
        )
    else:
        low_h, high_h = rules.soak_h
        text = f"Soaked for {history.soak_h:.1f} h, {history.soak_source} ({low_h:g} to {high_h:g} h required)"
        yield Item("ready" if low_h <= history.soak_h <= high_h else "warning", text)
    if doubt := soak_doubt(plan):
        yield Item("warning", doubt)
    elif (entered_h := plan.setup.soak_h) is not None and abs((history.last_run_h or entered_h) - entered_h) > 1:
        ran = f"The vehicle last ran in this cell {history.last_run_h:.1f} h ago"
        yield Item("warning", f"{ran}. The soak that was entered is taken all the same")
    if plan.car.powertrain != "pev" and AMBIENT.name in site.devices:
        yield from _engine_is_cold(plan, site)


def _engine_is_cold(plan: ColdPlan, site: Site) -> Iterator[Item]:
    rules = plan.type1
    middle_c = rules.engine_temperature_c or site.value(AMBIENT, "temperature_c")
    for part, entered_c in (("oil", plan.setup.oil_temperature_c), ("coolant", plan.setup.coolant_temperature_c)):
        if entered_c is None and site.file.simulator == "built-in":
            continue  # a soaked car is put on the rollers at the start
        recent = site.devices[OBD.name].since(-math.inf) if OBD.name in site.devices else []
        read_c = [values.get(first_channel(values, f"{part}_temperature_c"), math.nan) for _, values in recent]
        value_c = next((c for c in (entered_c, *reversed(read_c)) if c is not None and not math.isnan(c)), None)
        if value_c is not None:
            text = (
                f"{part.capitalize()} at {value_c:.0f} °C ({middle_c:.0f} ± {rules.engine_tolerance_c:g} °C required)"
            )
            yield Item("ready" if abs(value_c - middle_c) <= rules.engine_tolerance_c else "warning", text)
        elif OBD.name in site.devices and site.devices[OBD.name].driver.asleep:
            yield Item("warning", f"The {part} temperature cannot be read until the ignition is on")
        elif len(recent) > _OBD_ROUND or not recent:
            yield Item("warning", f"OBD gives no {part} temperature. Enter it, or its check stays open")
