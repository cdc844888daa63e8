"""Cars of all habits, on CAN and through an ELM327, in virtual time."""

import dataclasses
import math
import threading
import tomllib
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from cellctl.config.files import SHIPPED
from cellctl.config.vehicle import load_vehicle
from cellctl.runtime.acquisition import Acquirer
from cellctl.simulation.car import car_spec
from drivers.base import DeviceError, LinkError
from drivers.can_transport import SendError
from drivers.elm327 import Elm327
from drivers.obd import Obd
from drivers.obd_battery import ObdProfile, OnBoardBattery
from drivers.obd_info import ITEMS, UDS_ITEMS
from simulators.devices.awkward_ecus import AwkwardEcus
from simulators.devices.ecus import Ecus
from simulators.devices.elm327 import Elm327Adapter
from simulators.devices.uds_ecus import UdsEcus
from simulators.logged_ecus import LoggedEcus
from simulators.plant.plant import Plant
from simulators.wire.memory import MemoryCanTransport, MemoryTransport
from simulators.wire.port import Port
from tests.drivers.transcript import CanTranscript, conversation

FAST = ["engine_speed_rpm", "speed_kmh", "pedal_pct", "fuel_rate_g_s"]


class AwkwardBehindAdapter(Elm327Adapter, UdsEcus):
    IDENTIFIERS_ANSWERED = 1

    def _on_request(self, *request):
        return super()._on_request(*request) if self.plant.car.controls.ignition_on else b""


class FirstOnly(Ecus):
    def _current_data(self, supported, pids, values):
        return super()._current_data(supported, pids[:1], values)


class NoneOfSeveral(Ecus):
    def _current_data(self, supported, pids, values):
        return super()._current_data(supported, pids, values) if len(pids) == 1 else b""


CARS = [Ecus, Elm327Adapter, UdsEcus, AwkwardEcus, AwkwardBehindAdapter]


def battery_data(name="battery-obd"):
    return tomllib.loads((SHIPPED / "devices" / f"{name}.toml").read_text())


def battery_profile(name="battery-obd"):
    return ObdProfile.model_validate(battery_data(name))


class Rig:
    def __init__(self, model, vehicle="petrol", ignition_on=True, **changes):
        self.now_s, self.fault, self.opened = 0.0, None, 0
        self.plant = Plant(dataclasses.replace(car_spec(load_vehicle(vehicle), 1), **changes), "robot", 1)
        self.plant.car.controls.ignition_on = ignition_on
        self.plant.next_step_s = math.inf  # it stays as the test sets it
        port = Port(model(self.plant, 1), lambda: self.now_s, threading.Lock(), lambda _: self.fault)
        self.link = MemoryCanTransport(port) if port.is_can else MemoryTransport(port, 2.0)
        self._open, self.link.open = self.link.open, self.open
        self.driver = Obd(self.link if port.is_can else Elm327(self.link), 0.1)
        self.obd = Acquirer("obd", self.driver, 10, lambda: self.now_s)
        self.battery = None

    def open(self):
        self.opened += 1
        self._open()

    def add_battery(self, **options):
        driver = OnBoardBattery(battery_profile(), self.driver, lambda: self.now_s, **options)
        self.battery = Acquirer("battery", driver, 20, lambda: self.now_s)
        self.plant.car.battery.current_a, self.plant.car.battery.voltage_v = -58.4, 354.25
        return self.battery

    def run(self, duration_s):
        """The OBD's samples."""
        start_s = self.now_s
        for tick in range(round(20 * duration_s)):
            self.now_s += 0.05
            if tick % 2 == 0:
                self.obd.step()
            if self.battery:
                self.battery.step()
        return [sample.values for sample in self.obd.since(start_s)]

    def diagnostics(self):
        return {item: self.driver.inquire(item) for item in ITEMS}


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("model", [*CARS, FirstOnly, NoneOfSeveral])
def test_the_fast_values_are_in_every_sample_and_the_others_come_in_turn(model, extended):
    rig = Rig(model, extended_can_ids=extended)
    rig.plant.rollers.speed_kmh, rig.plant.car.controls.pedal, rig.plant.car.engine.fuel_g_s = 100.0, 0.4, 4.0
    engine, gearbox = ("ecu_10", "ecu_18") if extended else ("ecu_7e8", "ecu_7e9")
    samples = rig.run(1)
    assert (len(samples), rig.obd.failures, rig.obd.trouble) == (10, 0, None)
    for values in samples:
        assert [values[f"{engine}_{name}"] for name in FAST] == pytest.approx([0, 101, 40, 3.94])
        assert values[f"{gearbox}_speed_kmh"] == 101
    assert all(any(not math.isnan(values[name]) for values in samples) for name in samples[0])
    assert 23 in [values[f"{engine}_oil_temperature_c"] for values in samples]
    assert any("one at a time" in note for note in rig.driver.notes()) == (model not in CARS[:3])


def test_the_warning_is_there_after_the_first_sample():
    rig = Rig(FirstOnly)
    rig.obd.connect()
    assert [note.split(".")[0] for note in rig.driver.notes()] == ["ECU 7E8 answers only one value a request"]


def test_a_lost_reply_is_not_taken_for_that_habit():
    class LosesOne(Ecus):
        lost = False

        def _current_data(self, supported, pids, values):
            if len(pids) > 1 and not self.lost:
                self.lost = True
                return b""
            return super()._current_data(supported, pids, values)

    rig = Rig(LosesOne)
    assert [math.isnan(values["ecu_7e8_speed_kmh"]) for values in rig.run(0.3)] == [True, False, False]
    assert rig.driver.notes() == []


@pytest.mark.parametrize("model", CARS)
def test_diagnostics(model):
    rig = Rig(model, trouble_codes=("P0301", "U0100"))
    rig.obd.connect()
    found, classic = rig.diagnostics(), model in CARS[:2]
    assert found["vin"] == {"7E8": rig.plant.car.spec.vin}
    assert found["calibration_ids"] == {"7E8": ["SIM-ENGINE-01"], "7E9": ["SIM-GEARBOX-01"]}
    assert found["cvns"] == {"7E8": ["D202EF8D"], "7E9": ["A505DF1B"]}
    assert found["stored_codes"] == {"7E8": ["P0301", "U0100"], "7E9": []}
    assert found["pending_codes"] == {"7E8": [], "7E9": []}
    assert (bool(found["status"]), "OBDonUDS" in rig.obd.identity) == (classic, not classic)


@pytest.mark.parametrize("model", [Ecus, AwkwardEcus])
def test_a_replay_gives_the_same_diagnostics(model):
    rig = Rig(model, trouble_codes=("P0420",))
    rig.obd.connect()
    found = rig.diagnostics()
    tape = SimpleNamespace(upcoming=lambda kind: (1.0, {"replies": rig.driver.raw_replies}))
    ecus = {ecu: {0x0D: ("speed_kmh", 1, 1, 0)} for ecu in (0x7E8, 0x7E9)}
    replay = Rig(lambda plant, _: LoggedEcus(plant, ecus, tape))
    replay.obd.connect()
    assert (replay.diagnostics(), replay.driver.raw_replies) == (found, rig.driver.raw_replies)
    assert found["stored_codes"]["7E8"] == ["P0420"]


@pytest.mark.parametrize(
    ("item", "reply", "expected"),
    [
        ("stored_codes", "59 42 33 FF 1E 04 20 03 01 00 08", ["P0301"]),
        ("stored_codes", "59 42 33 FF 1E 04", []),
        ("stored_codes", "59 42 33 FF 1E 04 20 03 01", None),
        ("stored_codes", "59 42 33 FF 1E 02 20 03 01 00 08", None),  # codes in another format
        ("stored_codes", "59", None),
        ("vin", "62 F8 02" + b"TESTVIN0123456789".hex(), "TESTVIN0123456789"),
        ("vin", "62 F8 02 01" + b"TESTVIN0123456789".hex(), None),
        ("cvns", "62 F8 06 01 17 91 BC 82", None),
    ],
)
def test_uds_layouts(item, reply, expected):
    assert UDS_ITEMS[item][1](bytes.fromhex(reply)) == expected


@pytest.mark.parametrize("model", [AwkwardEcus, AwkwardBehindAdapter])
def test_a_sleeping_car_is_waited_for_with_the_adapter_open(model):
    rig = Rig(model, "hybrid", ignition_on=False)
    battery = rig.add_battery()
    assert (rig.run(20), rig.driver.asleep, battery.driver.asleep, rig.opened) == ([], True, True, 2)
    assert "Switch the ignition on" in battery.error
    rig.plant.car.controls.ignition_on = rig.driver.same_vehicle = True
    assert rig.run(2.1)
    assert (rig.driver.asleep, battery.driver.asleep, rig.opened) == (False, False, 2)
    rig.plant.car.controls.ignition_on = False
    rig.run(10)
    assert (rig.driver.asleep, rig.opened) == (True, 3)
    rig.obd.close()
    assert rig.link._exchange is None
    rig.plant.car.controls.ignition_on = True
    assert rig.run(4.2)[-1]["ecu_7e8_speed_kmh"] == 0
    assert battery.value("current_a") == pytest.approx(-58.4)


def test_a_bus_on_which_nobody_acknowledges_is_a_sleeping_car():
    def send(frame):
        raise SendError("cannot send on the bus (transmit buffer full)")

    rig = Rig(Ecus)
    rig.link.send = send
    rig.run(1)
    assert (rig.driver.asleep, "ignition" in rig.obd.error, "buffer full" in rig.obd.error) == (True, True, True)


@pytest.mark.parametrize("fault", ["refuse", "local", "trip", "invalid", "frozen", "garbage", "disconnect"])
@pytest.mark.parametrize("model", CARS)
def test_a_fault_is_noticed_is_no_sleep_and_passes(model, fault):
    rig = Rig(model)
    rig.plant.car.engine.rpm = 800.0
    rig.run(1)
    rig.driver.same_vehicle, rig.fault = True, fault
    rig.run(12)
    assert (rig.obd.failures > 0, rig.driver.asleep) == (True, False)
    rig.fault, rig.plant.rollers.speed_kmh = None, 100.0
    assert (rig.run(3)[-1]["ecu_7e8_speed_kmh"], rig.obd.problem(rig.now_s)) == (101, None)


@pytest.mark.parametrize("discharge_positive", [False, True])
@pytest.mark.parametrize("model", CARS)
def test_each_battery_reading_is_handed_on_once_with_its_own_time(model, discharge_positive):
    rig = Rig(model, "electric")
    battery = rig.add_battery(discharge_positive=discharge_positive)
    battery.connect()  # before the OBD has
    rig.run(1)
    expected = {"current_a": 58.4 if discharge_positive else -58.4, "voltage_v": 354.25, "on_board": 1.0}
    assert [sample.time_s for sample in battery.recent] == pytest.approx([0.05 + n / 10 for n in range(10)])
    assert [sample.values for sample in battery.recent] == [pytest.approx(expected)] * 10


@pytest.mark.parametrize(
    ("vehicle", "fault", "cause"), [("petrol", None, "no ECU offers PID 9A"), ("hybrid", "invalid", "not supported")]
)
def test_a_car_that_gives_no_current(vehicle, fault, cause):
    rig = Rig(Ecus, vehicle)
    battery, rig.fault = rig.add_battery(), fault
    rig.obd.connect()
    with pytest.raises(DeviceError, match=cause):
        battery.connect()


def test_a_missed_reading_is_nan_and_a_frozen_one_is_noticed():
    rig = Rig(Ecus, "electric")
    battery = rig.add_battery()
    rig.run(1)
    rig.fault = "silent"
    rig.run(0.1)
    assert math.isnan(battery.latest.values["current_a"])
    rig.fault = None
    rig.run(28)
    assert (battery.value("current_a"), battery.failures) == (pytest.approx(-58.4), 0)
    rig.run(3)
    assert battery.error == "its values are frozen"


class Scripted:
    """A bus with one OBD ECU that has the speed, and whatever else `replies` holds."""

    def __init__(self, replies):
        self.replies = {"7DF 020100": ["7E8 06410000080000"], "7DF 02010D": ["7E8 03410D32"]} | replies
        self.frames, self.polls = [], 0

    def open(self):
        pass

    def send(self, frame):
        can_id, data = frame
        data = data[:1] if data[0] == 0x30 else data[: 1 + data[0]]
        self.frames += map(CanTranscript.frame, self.replies.get(f"{can_id:X} {data.hex().upper()}", []))

    def receive(self, timeout_s):
        return (*self.frames.pop(0), 0.0) if self.frames else None

    def attach(self, name):
        self.obd = Obd(self, 0.1)
        self.battery = OnBoardBattery(battery_profile(name), self.obd, lambda: self.polls / 10)
        self.obd.connect()
        return self

    def reading(self):
        self.polls += 1
        assert self.obd.poll()["ecu_7e8_speed_kmh"] == 50
        values = self.battery.poll()
        return tuple(
            None if math.isnan(values[name]) else round(values[name], 2) for name in ("current_a", "voltage_v")
        )


ID4 = {"17FC007B 03221E3E": ["17FE007B 07621E3E000222E0"], "17FC007B 03221E3B": ["17FE007B 05621E3B0578"]}


@pytest.mark.parametrize(
    ("name", "replies", "expected"),
    [
        ("toyota", {"7D2 03221F9A": ["7DA 1009621F9A06003E"], "7D2 30": ["7DA 2180FF9C00000000"]}, (-10, 250)),
        (
            "ioniq5",
            {"7E4 03220101": ["7EC 1011620101000000"], "7E4 30": ["7EC 2100000000000000", "7EC 2200C81B58000000"]},
            (20, 700),
        ),
        ("id4", ID4, (-100, 350)),
        ("id4", ID4 | {"17FC007B 03221E3B": ["17FE007B 05621E3B0FFE"]}, (-100, None)),
    ],
)
def test_makers_identifiers_on_can(name, replies, expected):
    car = Scripted(replies).attach(f"battery-obd-{name}")
    assert [car.reading(), car.reading()] == [expected] * 2
    assert "sign" in car.battery.notes()[1]


def test_the_profile_of_another_model():
    with pytest.raises(DeviceError, match=r"ECU 7DA does not answer 22 1F 9A\. Check that the profile"):
        Scripted({}).attach("battery-obd-toyota").reading()


@pytest.mark.parametrize("present", ["027E00", "037F3E11"])
def test_a_late_reply_to_a_makers_identifier_does_not_pass_for_the_next(present):
    car = Scripted(ID4).attach("battery-obd-id4")
    car.reading()
    car.replies |= dict.fromkeys(ID4, ())
    assert car.reading() == (None, None)
    car.replies |= ID4 | {"17FC007B 023E00": ["17FE007B 07621E3E000249F0", f"17FE007B {present}"]}
    assert car.reading() == (-100, 350)


def test_of_two_ecus_that_give_the_current_a_test_keeps_to_one():
    offers = {0x00: "00080001", 0x20: "00000001", 0x40: "00000001", 0x60: "00000001", 0x80: "00000040"}
    replies = {
        f"7DF 0201{base:02X}": [f"{ecu} 0641{base:02X}{bits}" for ecu in ("7E8", "7EF")]
        for base, bits in offers.items()
    }
    replies |= {"7DF 02010D": ["7E8 03410D32", "7EF 03410D32"]}
    replies |= {"7DF 02019A": ["7EF 1008419A06004000", "7E8 1008419A06004000"]}
    car = Scripted(replies | {"7E0 30": ["7E8 210064AAAAAAAAAA"], "7E7 30": ["7EF 2100C8AAAAAAAAAA"]})
    car.attach("battery-obd").obd.same_vehicle = True
    assert car.reading() == (-10, 256)
    car.replies["7DF 02019A"] = ["7EF 1008419A06004000"]
    assert [car.reading() for _ in range(5)] == [(None, None)] * 5
    for _ in range(3):
        with pytest.raises(DeviceError, match="ECU 7E8 does not answer PID 9A"):
            car.reading()
    car.obd.same_vehicle = False
    assert car.reading() == (-20, 256)


def test_other_traffic_does_not_prolong_the_wait():
    with conversation(("7DF 02 01 00 00 00 00 00 00",), ("7DF 03 22 F8 10 00 00 00 00",), kind=CanTranscript) as link:
        waited = []

        def receive(timeout_s):
            if timeout_s:
                waited.append(0.01)
                return 0x77F, bytes(8), sum(waited)
            return None

        link.receive = receive
        with pytest.raises(LinkError, match="no ECU answers"):
            Obd(link, 0.1, "11-bit").connect()
    assert sum(waited) < 0.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"request": "04"}, "must be"),
        ({"request": "2E 01 01"}, "must be"),
        ({"request": "01 9A"}, "takes no request_id"),
        ({"reply_id": None}, "needs a request_id and a reply_id"),
        ({"request_id": 0x2E4}, "a pair for diagnostics"),
        ({"reply_id": 0x18DAF110}, "a pair for diagnostics"),
        ({"scale": 0}, "must not be 0"),
        ({"valid": [5, 1]}, "lower limit"),
        ({"bytes": 2}, "Extra inputs"),
    ],
)
def test_a_wrong_reading_is_refused(change, message):
    data = battery_data("battery-obd-toyota")
    data["readings"]["current_a"] |= change
    with pytest.raises(ValidationError, match=message):
        ObdProfile.model_validate(data)


def test_a_profile_needs_a_current():
    data = battery_data()
    del data["readings"]["current_a"]
    with pytest.raises(ValidationError, match="lacks current_a"):
        ObdProfile.model_validate(data)
