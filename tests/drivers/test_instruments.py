"""The shipped profiles, byte for byte.

Addresses, commands and markers follow the makers' published maps, not the profiles or the simulators. Replies are
composed to fit the published form unless a comment says otherwise. A template has no map but its own, so its tests
show only that the bytes follow from what it says.
"""

import ast
import math
import re
import struct
import tomllib
from pathlib import Path

import pytest

from cellctl.config.files import SHIPPED
from drivers.analyser import Analyser
from drivers.balance import Balance
from drivers.base import DeviceError, ProtocolError, RefusedError, SettingError, SilenceError
from drivers.battery import PowerAnalyser
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer, Load
from drivers.fan import Fan
from drivers.mains import MainsMeter
from drivers.modbus_points import ModbusPoints
from drivers.particles import ParticleCounter
from drivers.pulse_dyno import PulseDynamometer
from drivers.pulse_wheel import PulseWheel
from drivers.weather import Weather
from tests.drivers.bench import Clock
from tests.drivers.transcript import ak, conversation, profile, rtu
from tests.support import ROOT

NAN = math.nan
COILS, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4  # the functions that read them


def close_to(expected):
    return pytest.approx(expected, nan_ok=True)


def points(name, link, clock=None):
    """Modbus is RTU, with unit 1."""
    return (clock or Clock()).points(profile(name), link)


def tcp_points(name, link, clock=None):
    return ModbusPoints(profile(name), link, "tcp", 1, (clock or Clock()).agenda)


# Modbus exchanges are a request and a reply in hexadecimal, without their framing.


def f32(value):
    return struct.pack(">f", value).hex()


def u32(value):
    return f"{value:08x}"


def read(table, address, data):
    size = len(bytes.fromhex(data))
    return f"{table:02x} {address:04x} {size // 2:04x}", f"{table:02x} {size:02x} {data}"


def read_bits(table, address, count, byte):
    return f"{table:02x} {address:04x} {count:04x}", f"{table:02x} 01 {byte:02x}"


def write_6(address, value):
    return (f"06 {address:04x} {value:04x}",) * 2


def write_16(address, data):
    size = len(bytes.fromhex(data))
    return f"10 {address:04x} {size // 2:04x} {size:02x} {data}", f"10 {address:04x} {size // 2:04x}"


def write_coil(address, on):
    return (f"05 {address:04x} {'ff00' if on else '0000'}",) * 2


def refused(exchange, code):
    request = exchange[0]
    return request, f"{int(request[:2], 16) | 0x80:02x} {code:02x}"


def over_rtu(*exchanges):
    return conversation(*([rtu(f"01 {pdu}") for pdu in exchange] for exchange in exchanges))


def over_tcp(*exchanges):
    def frame(transaction, pdu):
        data = bytes.fromhex(pdu)
        return struct.pack(">HHHB", transaction, 0, len(data) + 1, 1) + data

    return conversation(*([frame(n, pdu) for pdu in exchange] for n, exchange in enumerate(exchanges, 1)))


def in_lines(*exchanges, end="\r\n"):
    """A lone string is a request that has no reply."""
    exchanges = [(each,) if isinstance(each, str) else each for each in exchanges]
    return conversation(*([(line + end).encode("latin-1") for line in exchange] for exchange in exchanges))


def in_ak(*exchanges):
    """A lone string is a command that is accepted."""
    exchanges = [(each, f"{each[:4]} 0") if isinstance(each, str) else each for each in exchanges]
    return conversation(*([ak(text) for text in exchange] for exchange in exchanges))


# LabJack


class LabJack:
    """What a box is asked, with the period on `line` and the counter on CIO2, which is line 18."""

    def __init__(self, model, line):
        self.model, self.line = model, line

    def identity(self):
        return [read(HOLDING, 55100, "00112233"), read(HOLDING, 60000, f32(self.model))]

    def set_up(self):
        at = 2 * self.line
        writes = [
            write_16(44000 + at, u32(0)),
            write_16(44036, u32(0)),
            write_6(44900, 0),
            write_6(44901, 1),
            write_16(44904, u32(0)),
            write_16(44100 + at, u32(3)),
            write_16(44200 + at, u32(0)),
            write_16(44300 + at, u32(0)),
            write_16(44000 + at, u32(1)),
            write_6(44900, 1),
            write_16(44136, u32(7)),
            write_16(44036, u32(1)),
        ]
        if self.model == 7:  # AIN0: ±10 V, single-ended
            writes += [write_16(40000, f32(10)), write_6(41000, 199)]
        return writes

    def enables(self, value=1):
        """The two features, the clock and its divisor."""
        features = [read(HOLDING, 44000 + 2 * line, u32(value)) for line in (self.line, 18)]
        return [*features, read(HOLDING, 44900, f"{value:04x}"), read(HOLDING, 44901, f"{value:04x}")]

    def connecting(self):
        return [*self.identity(), *self.set_up(), *self.enables()]

    def sample(self, ticks=0, count=0, timer=0, volts=0.0):
        lines_between = u32(0xDEADBEEF) * (17 - self.line)
        return [
            read(HOLDING, 0, f32(volts)),
            read(HOLDING, 3000 + 2 * self.line, u32(ticks) + lines_between + u32(count % 2**32)),
            read(HOLDING, 61520, u32(timer % 2**32)),
        ]

    def polls(self, samples):
        """At 50 Hz, every fifth poll also reads one of the enables back."""
        exchanges = []
        for n, sample in enumerate(samples):
            exchanges += self.sample(**sample)
            if n % 5 == 0:
                exchanges.append(self.enables()[n // 5 % 4])
        return exchanges


T4, T7 = LabJack(4, line=4), LabJack(7, line=0)
LABJACKS = [pytest.param("dyno-labjack-t4", T4, id="t4"), pytest.param("dyno-labjack-t7", T7, id="t7")]
METRES_PER_PULSE = math.pi * 0.5 / 1000


def rollers(name, link, clock=None):
    """500 mm, 1000 pulses a turn, and 500 N a volt from 0.25 V."""
    return PulseDynamometer(tcp_points(name, link, clock), PulseWheel(METRES_PER_PULSE, 1000), force=(500, 0.25))


def polled_at_50_hz(name, box, samples):
    clock, results = Clock(), []
    with over_tcp(*box.connecting(), *box.polls(samples)) as link:
        dyno = rollers(name, link, clock)
        dyno.connect()
        for n in range(len(samples)):
            clock.now_s = n / 50
            results.append(dict(dyno.poll()))
        assert dyno.trouble() is None
    return results


@pytest.mark.parametrize(("name", "box"), [("dyno-labjack-t4", T4), ("dyno-labjack-t7", T7)], ids=["t4", "t7"])
def test_labjack_is_identified_and_then_set_up_in_order(name, box):
    with over_tcp(*box.connecting()) as link:
        assert rollers(name, link).connect() == f"LabJack T{box.model}"


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_with_its_words_swapped_is_written_nothing(name, box):
    request = bytes.fromhex("00 01 00 00 00 06 01 03 D7 3C 00 02")
    swapped = bytes.fromhex("00 01 00 00 00 07 01 03 04 22 33 00 11")
    with conversation((request, swapped)) as link, pytest.raises(DeviceError, match="not the device of its profile"):
        rollers(name, link).connect()


@pytest.mark.parametrize(
    ("name", "other", "cause"), [("dyno-labjack-t4", T7, "reads 7, not 4"), ("dyno-labjack-t7", T4, "reads 4, not 7")]
)
def test_labjack_of_the_other_model_is_written_nothing(name, other, cause):
    with over_tcp(*other.identity()) as link, pytest.raises(DeviceError, match=f"model {cause}"):
        rollers(name, link).connect()


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_may_refuse_to_stop_a_clock_that_stands(name, box):
    writes = box.set_up()
    writes[2] = refused(write_6(44900, 0), 4)
    with over_tcp(*box.identity(), *writes, *box.enables()) as link:
        assert rollers(name, link).connect() == f"LabJack T{box.model}"


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_may_not_refuse_to_start_its_clock(name, box):
    with (
        over_tcp(*box.identity(), *box.set_up()[:9], refused(write_6(44900, 1), 4)) as link,
        pytest.raises(RefusedError, match="44900"),
    ):
        rollers(name, link).connect()


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_period_count_timer_and_force(name, box):
    (values,) = polled_at_50_hz(name, box, [{"ticks": 8000, "count": 70_000, "timer": 60_000_000, "volts": -1.25}])
    assert values["pulse_period_s"] == pytest.approx(100e-6)  # at 80 MHz
    assert values["pulse_count"] == 70_000
    assert values["clock_s"] == pytest.approx(1.5)  # at 40 MHz
    assert (values["force_v"], values["force_n"]) == (-1.25, -750)


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_speed_and_distance_while_timer_and_counter_wrap(name, box):
    """10 kHz is 56.549 km/h. The timer wraps after 1 s, and the counter after 1.5 s."""
    samples = [
        {"ticks": 8000, "count": 2**32 + 200 * (n - 75) + 1, "timer": 2**32 + 800_000 * (n - 50) + 1}
        for n in range(101)
    ]
    results = polled_at_50_hz(name, box, samples)
    assert [values["speed_kmh"] for values in results[25:]] == pytest.approx([56.549] * 76, abs=0.08)
    assert results[100]["clock_s"] - results[0]["clock_s"] == pytest.approx(2)
    assert results[100]["pulse_count"] - results[0]["pulse_count"] == 20_000
    assert results[100]["distance_m"] - results[25]["distance_m"] == pytest.approx(23.562, abs=0.005)


@pytest.mark.parametrize("ticks", [0, 800_000], ids=["no period yet", "the last period stays"])
@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_whose_count_stands_reads_no_speed(name, box, ticks):
    results = polled_at_50_hz(name, box, [{"ticks": ticks, "count": 500, "timer": 800_000 * n} for n in range(75)])
    assert results[-1]["speed_kmh"] == 0
    assert not any(values["speed_kmh"] > 0 for values in results)


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_that_lost_its_set_up_is_set_up_again_and_stays_lost_to_the_run(name, box):
    disabled = box.enables(0)[0]
    with over_tcp(
        *box.connecting(),
        *(*box.sample(), disabled),  # a disabled feature reads without an error
        *(*box.identity(), disabled, *box.set_up(), *box.enables()),
        *box.sample(timer=1000),
    ) as link:
        dyno = rollers(name, link)
        dyno.connect()
        dyno.take_control()
        with pytest.raises(ProtocolError, match="lost its set-up"):
            dyno.poll()
        dyno.connect()
        dyno.poll()
        assert dyno.trouble() == "it lost its set-up during the run"


@pytest.mark.parametrize(("name", "box"), LABJACKS)
def test_labjack_that_kept_its_set_up_keeps_its_count_over_a_lost_link(name, box):
    with over_tcp(*box.connecting(), *box.identity(), *box.enables(), *box.enables()) as link:
        dyno = rollers(name, link)
        dyno.connect()
        dyno.take_control()
        dyno.connect()
        assert dyno.trouble() is None


# Mains meters


@pytest.mark.parametrize(
    ("name", "power_at", "baud"), [("mains-eastron-sdm630", 52, 9600), ("mains-eastron-sdm120", 12, 2400)]
)
def test_eastron_gives_watts_and_kilowatt_hours(name, power_at, baud):
    with over_rtu(read(INPUT, power_at, f32(3680)), read(INPUT, 72, f32(1234.5))) as link:
        meter = MainsMeter(points(name, link))
        meter.connect()
        assert meter.poll() == close_to({"power_kw": 3.68, "energy_wh": 1_234_500})
    assert meter.profile.link.baud == baud


def test_eastron_is_found_again_although_it_refuses_an_odd_count():
    power, energy = read(INPUT, 52, f32(3680)), read(INPUT, 72, f32(2))
    with over_rtu(power[:1], refused(read(INPUT, 52, "0000"), 2), power, energy) as link:
        meter = MainsMeter(points("mains-eastron-sdm630", link))
        with pytest.raises(SilenceError):
            meter.poll()
        meter.connect()
        assert meter.poll() == close_to({"power_kw": 3.68, "energy_wh": 2000})


def test_schneider_gives_kilowatts_and_64_bits_of_watt_hours():
    with over_rtu(read(HOLDING, 3059, f32(7.25)), read(HOLDING, 3203, "0000 0001 0002 0003")) as link:
        meter = MainsMeter(points("mains-schneider-iem3000", link))
        assert meter.poll() == {"power_kw": 7.25, "energy_wh": 4_295_098_371}
    assert (meter.profile.link.baud, meter.profile.link.framing) == (19200, "8E1")


@pytest.mark.parametrize(("over", "reached"), [(over_rtu, points), (over_tcp, tcp_points)], ids=["rtu", "tcp"])
def test_janitza_gives_watts_and_watt_hours(over, reached):
    with over(read(HOLDING, 19026, f32(11_040)), read(HOLDING, 19068, f32(987_654))) as link:
        values = MainsMeter(reached("mains-janitza-umg96", link)).poll()
    assert values == close_to({"power_kw": 11.04, "energy_wh": 987_654})


# Power analysers

WT310 = "*IDN?", "YOKOGAWA,WT310,C2PK00000V,F1.03"
WT310_SET_UP = [
    *(":COMM:HEAD OFF", ":INTEG:STOP", ":INTEG:RES", ":INP:MODE DC", ":NUM:FORM ASCII"),
    *(":NUM:NORM:ITEM1 U,1", ":NUM:NORM:ITEM2 I,1", ":NUM:NORM:ITEM3 AH,1", ":NUM:NORM:ITEM4 WH,1"),
    *(":NUM:NORM:NUM 4", ":INTEG:STAR"),
]
INTEGRATING = ":INTEG:STAT?", "START"
WT310_CONNECTING = [WT310, WT310, *WT310_SET_UP, INTEGRATING]
WITH_SUMS = ("voltage_v", "current_a", "charge_ah", "energy_wh")


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("354.25E+00,-12.600E+00,-380.00E-03,-134.62E+00", (354.25, -12.6, -0.38, -134.62)),
        ("354.25E+00,INF,-380.00E-03,-134.62E+00", (354.25, NAN, -0.38, -134.62)),  # over range
        ("NAN,NAN,NAN,NAN", (NAN,) * 4),  # no data
        ("9.9E+37,9.91E+37,0.0E+00,0.0E+00", (NAN, NAN, 0, 0)),
    ],
)
def test_yokogawa_by_text(reply, expected):
    with in_lines(*WT310_CONNECTING, (":NUM:NORM:VAL?", reply), INTEGRATING) as link:
        meter = PowerAnalyser(points("battery-yokogawa-wt310e", link))
        assert meter.connect() == WT310[1]
        assert meter.poll() == close_to(dict(zip(WITH_SUMS, expected, strict=True)))
    assert meter.integrates  # 10 Hz is too slow


def test_yokogawa_wired_the_other_way_round_has_its_sums_turned_too():
    with in_lines((":NUM:NORM:VAL?", "354.25E+00,12.6E+00,0.38E+00,134.62E+00"), INTEGRATING) as link:
        values = PowerAnalyser(points("battery-yokogawa-wt310e", link), discharge_positive=True).poll()
    assert [values[name] for name in WITH_SUMS] == [354.25, -12.6, -0.38, -134.62]


@pytest.mark.parametrize("state", ["RESET", "STOP", "TIMEUP", "ERROR"])
def test_yokogawa_that_no_longer_integrates(state):
    with in_lines(*WT310_CONNECTING, (":NUM:NORM:VAL?", "1,2,3,4"), (":INTEG:STAT?", state)) as link:
        meter = PowerAnalyser(points("battery-yokogawa-wt310e", link))
        meter.connect()
        with pytest.raises(ProtocolError, match=f"lost its set-up.*{state}"):
            meter.poll()


def test_yokogawa_keeps_its_sums_over_a_lost_link():
    with in_lines(*WT310_CONNECTING, WT310, WT310, INTEGRATING, INTEGRATING) as link:
        meter = PowerAnalyser(points("battery-yokogawa-wt310e", link))
        assert [meter.connect(), meter.connect()] == [WT310[1]] * 2


@pytest.mark.parametrize("model", ["WT1800", "WT3001E"])
def test_yokogawa_of_another_series_is_sent_no_set_up(model):
    """A WT3000 needs the items UDC and IDC. Its U and I are RMS, which has no sign."""
    identity = "*IDN?", f"YOKOGAWA,{model},0,F1.01"
    with in_lines(identity, identity, *WT310_SET_UP, INTEGRATING) as link:
        with pytest.raises(DeviceError, match="not the device of its profile"):
            PowerAnalyser(points("battery-yokogawa-wt310e", link)).connect()
        assert len(link.exchanges) == len(WT310_SET_UP) + 1
        link.exchanges.clear()


@pytest.mark.parametrize(
    ("current", "current_a"),
    [(f32(-12.5), -12.5), ("7E94F56A", NAN), ("7E951BEE", NAN), ("7FC00000", NAN), ("7F800000", NAN)],
    ids=["discharge", "over range", "no data", "NaN", "infinity"],
)
def test_yokogawa_by_modbus(current, current_a):
    with over_tcp(read(INPUT, 2000, f32(354.25) + current)) as link:
        meter = PowerAnalyser(tcp_points("battery-yokogawa-wt310e-modbus", link))
        meter.connect()
        assert meter.poll() == close_to({"voltage_v": 354.25, "current_a": current_a})
    assert (meter.profile.refresh_hz, meter.integrates) == (10, False)


PW3390 = "*IDN?", "HIOKI,PW3390-02,190000000,V1.01"
NOT_HELD = ":HOLD?", "OFF"


@pytest.mark.parametrize(
    ("reply", "voltage_v", "current_a"),
    [
        ("354.25E+00,-12.600E+00", 354.25, -12.6),
        ("354.25E+00,+9999.9E+99", 354.25, NAN),
        ("+9999.9E+99,+1.2000E+03", NAN, 1200),
        ("-999.99E+9,+777.77E+9", NAN, NAN),  # the marks of its smaller relatives
    ],
)
def test_hioki(reply, voltage_v, current_a):
    with in_lines(PW3390, PW3390, ":HEAD OFF", NOT_HELD, (":MEAS? Udc1,Idc1", reply), NOT_HELD) as link:
        meter = PowerAnalyser(points("battery-hioki-pw3390", link))
        assert meter.connect() == PW3390[1]
        assert meter.poll() == close_to({"voltage_v": voltage_v, "current_a": current_a})
    assert (meter.profile.refresh_hz, meter.integrates) == (20, False)


def test_hioki_on_hold_is_refused():
    with (
        in_lines(PW3390, PW3390, ":HEAD OFF", (":HOLD?", "ON")) as link,
        pytest.raises(DeviceError, match="hold reads 'ON'"),
    ):
        PowerAnalyser(points("battery-hioki-pw3390", link)).connect()


def test_hioki_whose_headers_came_back_is_told_again():
    with in_lines(
        *(PW3390, PW3390, ":HEAD OFF", NOT_HELD),
        (":MEAS? Udc1,Idc1", "Udc1 354.25E+00,Idc1 -12.600E+00"),
        *(PW3390, PW3390, PW3390, (":HOLD?", ":HOLD OFF"), ":HEAD OFF", NOT_HELD),
    ) as link:
        meter = PowerAnalyser(points("battery-hioki-pw3390", link))
        meter.connect()
        with pytest.raises(ProtocolError, match="Udc1"):
            meter.poll()
        meter.connect()


@pytest.mark.parametrize("name", ["battery-hioki-pw3390", "battery-hioki-pw3390-integrating"])
def test_hioki_of_another_model_is_sent_no_set_up(name):
    identity = "*IDN?", "HIOKI,PW3335,04,V1.00"
    with in_lines(identity, identity) as link, pytest.raises(DeviceError, match=r"not the device.*PW3335"):
        PowerAnalyser(points(name, link)).connect()


def test_hioki_with_its_own_sums():
    request = ":MEAS? Udc1,Idc1,IH1,WP1"
    with in_lines(
        *(PW3390, PW3390, ":HEAD OFF", ":INTEG:STOP", ":INTEG:RES", ":INTEG:MODE DC", ":INTEG:STAR", NOT_HELD),
        *((request, "354.25E+00,-12.600E+00,-380.000E-03,-1.34620E+03"), NOT_HELD),
        (request, "354.25E+00,-12.600E+00,+9999.9E+99,+9999.9E+99"),
    ) as link:
        meter = PowerAnalyser(points("battery-hioki-pw3390-integrating", link))
        meter.connect()
        assert meter.poll() == dict(zip(WITH_SUMS, (354.25, -12.6, -0.38, -1346.2), strict=True))
        assert meter.poll() == close_to(dict(zip(WITH_SUMS, (354.25, -12.6, NAN, NAN), strict=True)))
    assert meter.integrates


# Particle counter


@pytest.mark.parametrize(
    ("errors", "trouble"),
    [
        ("0", None),
        ("1", "saturator temperature"),
        ("2", "condenser temperature"),
        ("4", "optics temperature"),
        ("8", "inlet flow"),
        ("10", "aerosol flow"),
        ("20", "laser"),
        ("40", "liquid level"),
        ("80", "concentration"),
        ("C1", "saturator temperature, liquid level, concentration"),
        ("a", "condenser temperature, inlet flow"),
        ("1E0", "laser, liquid level, concentration, bit 8"),  # as a decimal number it would be 1
    ],
)
def test_tsi_errors_are_hexadecimal(errors, trouble):
    with in_lines(("RMN", "3772"), ("RD", "1.25e3"), ("RIE", errors), end="\r") as link:
        counter = ParticleCounter(points("particles-tsi", link), reduction_factor=100)
        assert counter.connect() == "3772"
        values = counter.poll()
    assert (values["count_per_cm3"], values["concentration_per_cm3"]) == (1250, 125_000)
    assert counter.trouble() == (trouble and f"device error: {trouble}")
    assert counter.profile.link.baud == 115_200


def test_tsi_count_that_equals_its_model_and_a_refusal():
    with in_lines(("RMN", "3772"), ("RD", "3772"), ("RIE", "0"), ("RD", "ERROR"), end="\r") as link:
        counter = ParticleCounter(points("particles-tsi", link), reduction_factor=1)
        counter.connect()
        assert counter.poll()["count_per_cm3"] == 3772
        with pytest.raises(RefusedError, match="ERROR"):
            counter.poll()


# Balances

SERIAL_NUMBER = "I4", 'I4 A "0123456789"'


@pytest.mark.parametrize(
    ("reply", "mass_mg"),
    [
        ("S S     100.00 g", 100_000),  # from the manual
        ("S S    95.1234 mg", 95.1234),
        ("S S    -0.0012 mg", -0.0012),
        ("S S   0.000125 kg", 125),
        ("S S    95123.4 ug", 95.1234),
        ("S S    95123.4 µg", 95.1234),
        ("S S    95,1234 mg", 95.1234),
        ("S D     100.00 g", NAN),
        ("S I", NAN),
        ("S +", NAN),
        ("S -", NAN),
    ],
)
def test_mettler_replies(reply, mass_mg):
    with in_lines(SERIAL_NUMBER, ("SI", reply)) as link:
        balance = Balance(points("balance-mettler", link))
        assert "0123456789" in balance.connect()
        assert balance.poll() == close_to({"mass_mg": mass_mg})


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        ("ES", RefusedError, "ES"),
        ("ET", RefusedError, "ET"),
        ("EL", RefusedError, "EL"),
        ("S S     100.00 ct", DeviceError, "unit 'ct'"),
        ("S S     100.00", ProtocolError, "mass_mg"),
        (SERIAL_NUMBER[1], ProtocolError, "too late"),
    ],
)
def test_mettler_replies_that_are_no_weight(reply, error, cause):
    with in_lines(SERIAL_NUMBER, ("SI", reply)) as link:
        balance = Balance(points("balance-mettler", link))
        balance.connect()
        with pytest.raises(error, match=cause):
            balance.poll()


def test_mettler_zero():
    with in_lines(("Z", "Z A"), ("Z", "EL")) as link:
        balance = Balance(points("balance-mettler", link))
        balance.zero()
        with pytest.raises(RefusedError, match="EL"):
            balance.zero()


PRINT, TARE = "\x1bP", "\x1bT"


@pytest.mark.parametrize("label", ["", "N     ", "N1    ", "Stat  "])
@pytest.mark.parametrize(
    ("reply", "mass_mg"),
    [
        ("+   0.1234 g  ", 123.4),
        ("-   0.1234 g  ", -123.4),
        ("+   0,1234 g  ", 123.4),
        ("-  95,1234 mg ", -95.1234),
        ("+123.45678 mg ", 123.45678),
        ("+ 0.000125 kg ", 125),
        ("+  95123.4 ug ", 95.1234),
        ("+  95123.4 µg ", 95.1234),
        ("+   0.1234    ", NAN),  # not stable
        ("-   0,1234    ", NAN),
        ("      High    ", NAN),
        ("       Low    ", NAN),
        ("   Err 054    ", NAN),
        ("      Cal.    ", NAN),
    ],
)
def test_sartorius_replies(label, reply, mass_mg):
    with in_lines(*[(PRINT, label + reply)] * 2) as link:
        balance = Balance(points("balance-sartorius", link))
        balance.connect()
        assert balance.poll() == close_to({"mass_mg": mass_mg})


def test_sartorius_tares_without_a_reply_and_names_a_strange_unit():
    with in_lines(TARE, (PRINT, "+   0.0000 g  "), (PRINT, "+   0.6170 ct ")) as link:
        balance = Balance(points("balance-sartorius", link))
        balance.zero()
        assert balance.poll() == {"mass_mg": 0}
        with pytest.raises(DeviceError, match="unit 'ct'"):
            balance.poll()
    assert (balance.profile.link.framing, balance.profile.link.rtscts) == ("8O1", True)


# Analysers with a channel for each gas


def concentrations(status, *values):
    return [(f"AKON K{channel}", f"AKON {status} {value}") for channel, value in enumerate(values, 1)]


def for_each_channel(code):
    return [f"{code} K{channel}" for channel in range(1, 6)]


def test_analyser_rack_is_read_and_commanded_by_channel():
    with in_ak(
        ("AKEN K0", "AKEN 0 NGA2000"),
        "SREM K0",
        *concentrations(0, "3.26E3", "412.5", "#9999", "2", "-0.05"),
        *(each for code in ("SNGA", "SNKA", "SEGA", "SEKA", "SMGA", "STBY") for each in for_each_channel(code)),
    ) as link:
        rack = Analyser(points("analyser-ak-channels", link))
        assert rack.connect() == "NGA2000"
        rack.take_control()
        assert rack.poll() == close_to(
            {"co2_pct": 0.326, "co_ppm": 412.5, "thc_ppmc": NAN, "ch4_ppm": 2, "nox_ppm": -0.05, "error_status": 0}
        )
        for command in (rack.zero_gas, rack.store_zero, rack.span_gas, rack.store_span, rack.sample, rack.standby):
            command()


def test_analyser_rack_ranges():
    with in_ak(
        ("AMBE K1", "AMBE 0 M1 5000 M2 30000"),
        ("AKAK K1", "AKAK 0 M1 4510 M2 27000"),
        *("SEMB K5 M2", ("AEMB K5", "AEMB 0 M2")),
        *("SEMB K2 M2", ("AEMB K2", "AEMB 0 M1")),
        ("SEMB K4 M1", "SEMB 0 K4 NA"),
    ) as link:
        rack = Analyser(points("analyser-ak-channels", link))
        assert rack.ranges("co2_pct").value == [close_to(("M1", 0.5, 0.451)), close_to(("M2", 3, 2.7))]
        rack.select_range("nox_ppm", "M2")
        with pytest.raises(DeviceError, match="co_ppm was set to range M2 but is in M1"):
            rack.select_range("co_ppm", "M2")
        with pytest.raises(RefusedError, match="no such channel"):
            rack.select_range("ch4_ppm", "M1")


@pytest.mark.parametrize(
    ("errors", "trouble"),
    [({0: "2 12"}, "device error K0 2, K0 12"), ({3: "12"}, "device error K3 12"), ({}, "device error (status 7)")],
    ids=["in the shared parts", "in a channel, which Emerson's K0 does not list", "that it does not name"],
)
def test_analyser_rack_with_an_error(errors, trouble):
    asked = [(f"ASTF K{channel}", f"ASTF 7 {errors.get(channel, '')}") for channel in range(6)]
    with in_ak(*concentrations(7, 1, 2, 3, 4, 5), *asked) as link:
        rack = Analyser(points("analyser-ak-channels", link))
        assert rack.poll()["error_status"] == 7
    assert rack.trouble() == trouble


# Fan drive and weather


def danfoss_status(word, actual="0000"):
    """Registers 50200 and 50210, which are one less on the wire."""
    return read(HOLDING, 50199, word), read(HOLDING, 50209, actual)


def test_danfoss_runs_follows_and_stops():
    with over_rtu(
        *(*danfoss_status("0207"), write_6(49999, 0x047C), write_6(50009, 0x2000)),
        *danfoss_status("0b07", "2000"),
        *(*danfoss_status("0b07", "2000"), write_6(50009, 0x4000)),
        *danfoss_status("0b07", "4000"),
        *(*danfoss_status("0b07", "4000"), write_6(49999, 0x047C)),  # or its timer for a lost bus runs out
        write_6(49999, 0x043C),
        *danfoss_status("0807", "f000"),
    ) as link:
        fan = Fan(points("fan-danfoss", link), full_speed_kmh=140)
        fan.follow(70)
        fan.start()
        assert fan.poll()["running"] == 0
        assert fan.poll() == close_to(
            {"status_word": 0x0B07, "running": 1, "fault": 0, "remote": 1, "speed_pct": 50, "air_speed_kmh": 70}
        )
        fan.follow(150)
        assert [fan.poll()["air_speed_kmh"] for _ in range(3)] == close_to([70, 140, 140])
        fan.stop()
        values = fan.poll()
        assert (values["remote"], values["speed_pct"]) == (0, -25)


def test_danfoss_resets_an_old_trip_but_not_a_new_one():
    with over_rtu(
        *(*danfoss_status("0209"), write_6(49999, 0x043C), write_6(50009, 0)),
        *(*danfoss_status("0209"), write_6(49999, 0x04BC)),
        *(*danfoss_status("0207"), write_6(49999, 0x047C)),
        *danfoss_status("0a07"),
        *danfoss_status("0209"),
    ) as link:
        fan = Fan(points("fan-danfoss", link), full_speed_kmh=140)
        fan.start()
        assert [fan.poll()["fault"] for _ in range(5)] == [1, 1, 0, 0, 1]
    assert fan.trouble() == "the device has tripped"


@pytest.mark.parametrize(("temperature", "temperature_c"), [("00e7", 23.1), ("ffba", -7.0)])
def test_comet_gives_tenths(temperature, temperature_c):
    """Humidity 45.6 %, a dew point of 10.7 °C that is not wanted, and 1013.2 hPa."""
    with over_rtu(read(HOLDING, 0x30, f"{temperature} 01c8 006b 2794")) as link:
        values = Weather(points("ambient-comet", link)).poll()
    assert values == close_to({"temperature_c": temperature_c, "humidity_pct": 45.6, "pressure_kpa": 101.32})


# Templates


def test_template_of_a_mains_meter():
    with over_tcp(read(HOLDING, 0, f32(3680) + f32(12.5))) as link:
        assert MainsMeter(tcp_points("mains-modbus", link)).poll() == close_to({"power_kw": 3.68, "energy_wh": 12_500})


def test_template_of_a_following_fan_is_only_read():
    with over_rtu(read(HOLDING, 0, "0389 0005"), read(HOLDING, 0, "ffff 0001"), read(HOLDING, 0, "0000 0006")) as link:
        fan = Fan(points("fan-following", link), full_speed_kmh=None)
        fan.take_control()
        fan.start()
        fan.follow(50)
        assert fan.poll() == close_to({"air_speed_kmh": 90.5, "running": 1, "fault": 0, "remote": 1})
        assert fan.trouble() is None
        assert math.isnan(fan.poll()["air_speed_kmh"])
        assert fan.trouble() == "the device was switched to local control"
        fan.poll()
        assert fan.trouble() == "the device has tripped"
        fan.stop()


def plc_dyno_sample(speed="00000000", force="0000", distance="0000", status="0020", inputs=0b01):
    return read_bits(DISCRETE, 0, 2, inputs), read(INPUT, 0, f"{speed} {force} {distance} {status} 0007")


def plc_control_word(before, after):
    return read(HOLDING, 120, before), write_16(120, after)


def test_template_of_a_plc_dynamometer_is_read():
    with over_tcp(
        *plc_dyno_sample("0001d6b4", "ff06", "fffa", "0021"),
        *plc_dyno_sample("80000000", "8000", "0004", "00d2", inputs=0b10),
    ) as link:
        dyno = Dynamometer(tcp_points("dyno-plc", link))
        steady = {"simulated": 0, "heartbeat": 7}
        assert dyno.poll() == close_to(
            {"speed_kmh": 120.5, "force_n": -250, "distance_m": 6553, "mode": 1, "brake": 0, "remote": 1, "fault": 0}
            | {"watchdog_tripped": 0, "emergency_stop": 0, "confirm_button": 0, **steady}
        )
        assert dyno.poll() == close_to(
            {"speed_kmh": NAN, "force_n": NAN, "distance_m": 6554, "mode": 2, "brake": 1, "remote": 0, "fault": 1}
            | {"watchdog_tripped": 1, "emergency_stop": 1, "confirm_button": 1, **steady}
        )


def test_template_of_a_plc_dynamometer_commits_its_load_and_reads_what_acts():
    clock = Clock()
    with over_tcp(
        *(write_16(100 + 2 * n, f32(value)) for n, value in enumerate((1500, 100, 0.5, 0.03125))),
        *plc_control_word("0101", "0101"),
        *plc_control_word("0101", "0109"),
        *plc_control_word("0009", "0001"),
        read(INPUT, 20, f32(1500.03) + f32(100) + f32(0.5) + f32(0.03125)),  # 3307 lb
    ) as link:
        held = Dynamometer(tcp_points("dyno-plc", link, clock)).set_load(Load(1500, 100, 0.5, 0.03125))
        clock.now_s = 0.29
        clock.agenda.carry_on()
        assert len(link.exchanges) == 3  # the pulse is still high
        clock.now_s = 0.31
        clock.agenda.carry_on()
        assert held.value == close_to((1500.03, 100, 0.5, 0.03125))


def test_template_of_a_plc_dynamometer_is_commanded_with_function_16_alone():
    with over_tcp(
        *plc_control_word("0001", "0000"),
        *(*plc_control_word("0000", "0100"), write_16(109, "07d0"), read(HOLDING, 109, "07d0")),
        *(write_16(108, "1f40"), read(HOLDING, 108, "1f40"), write_16(122, "5a5a0002")),
        *(*plc_control_word("0100", "0000"), *plc_dyno_sample()),
        write_16(122, "5a5a0001"),
        *(*plc_dyno_sample(), write_16(122, "5a5a0000")),
        *(*plc_dyno_sample(), *plc_control_word("8000", "8001")),
    ) as link:
        dyno = Dynamometer(tcp_points("dyno-plc", link))
        dyno.take_control()
        dyno.release_brake()
        dyno.set_watchdog(2)
        dyno.constant_speed(80)
        dyno.keep_alive()
        dyno.poll()
        dyno.road_load()
        dyno.standby()
        dyno.apply_brake()


def test_template_of_a_plc_cvs_is_read():
    air = f32(9.5) + f32(31.5) + f32(994)
    with over_tcp(
        *(read_bits(DISCRETE, 0, 3, 0b101), read(INPUT, 0, f"{air} ffff 0002 0001e240")),
        *(read_bits(DISCRETE, 0, 3, 0b010), read(INPUT, 0, f"{air} 0001 0000 0001e240")),
    ) as link:
        cvs = Cvs(tcp_points("cvs-plc", link))
        steady = {"flow_m3_min": 9.5, "temperature_c": 31.5, "pressure_kpa": 99.4, "filter_volume_l": 1234.56}
        assert cvs.poll() == close_to(
            steady | {"volume_m3": 6553.5, "bag_pair": 2, "blower": 1, "pumping": 0, "remote": 1}
        )
        assert cvs.poll() == close_to(
            steady | {"volume_m3": 6553.7, "bag_pair": 0, "blower": 0, "pumping": 1, "remote": 0}
        )


def test_template_of_a_plc_cvs_is_commanded_by_edges():
    def edge(coil):
        return write_coil(coil, False), write_coil(coil, True)

    with over_tcp(
        *(read(HOLDING, 10 + n, flow) for n, flow in enumerate(("003c", "005f", "0078", "0000"))),
        *(write_6(0, 95), write_coil(0, True), *edge(1), *edge(2), write_6(1, 3), write_6(1, 0)),
        *(write_6(2, 3), write_coil(3, False), *edge(4)),
        *(write_6(2, 3), write_coil(3, True), *edge(4)),
        *(write_6(2, 0), *edge(4)),
        write_coil(0, False),
    ) as link:
        cvs = Cvs(tcp_points("cvs-plc", link))
        assert cvs.flows_m3_min().value == [6, 9.5, 12]
        cvs.select_flow(9.5)
        cvs.start()
        cvs.evacuate_bags()
        cvs.purge_bags()
        cvs.fill_bags(3)
        cvs.fill_bags(0)
        cvs.read_bag(3, "sample")
        cvs.read_bag(3, "background")
        cvs.read_tunnel()
        cvs.stop()


def test_template_of_an_ak_dynamometer_works_in_metres_a_second():
    """0.5 N/(km/h) is 1.8 N/(m/s), and 0.03 N/(km/h)² is 0.3888 N/(m/s)²."""
    standing = "AWRT K0", "AWRT 0 0 0 1300 STBY SLOS SREM 0 0 43"
    with in_ak(
        *("SREM K0", "SLOS K0"),
        *("ESIM K0 1500 100 1.8 0.3888", ("ASIM K0", "ASIM 0 1500 100 1.8 0.3888")),
        *("SWDG K0", "EWDG K0 2", ("AWDG K0", "AWDG 0 2")),
        *("EKON K0 25", ("AKON K0", "AKON 0 25"), "SKON K0"),
        *("SWDG K0", ("AWRT K0", "AWRT 0 25 -0.25 1234.5 SKON SLOS SREM 0 0 42")),
        *("SRLS K0", standing, "STBY K0", standing, "SBRE K0"),
    ) as link:
        dyno = Dynamometer(points("dyno-ak", link))
        dyno.take_control()
        dyno.release_brake()
        assert dyno.set_load(Load(1500, 100, 0.5, 0.03)).value == close_to((1500, 100, 0.5, 0.03))
        dyno.set_watchdog(2)
        dyno.constant_speed(90)
        dyno.keep_alive()
        assert dyno.poll() == close_to(
            {"speed_kmh": 90, "force_n": -250, "distance_m": 1234.5, "mode": 2, "brake": 0, "remote": 1}
            | {"emergency_stop": 0, "watchdog_tripped": 0, "heartbeat": 42, "error_status": 0}
        )
        dyno.road_load()
        dyno.standby()
        dyno.apply_brake()


def test_template_of_an_ak_dynamometer_that_holds_another_load():
    clock, other = Clock(), ("ASIM K0", "ASIM 0 1500 100 0.5 0.3888")
    with in_ak("ESIM K0 1500 100 1.8 0.3888", other, other) as link:
        Dynamometer(points("dyno-ak", link, clock)).set_load(Load(1500, 100, 0.5, 0.03))
        clock.now_s = 1.0
        with pytest.raises(SettingError, match=r"b_n_per_kmh was set to 0\.5 but reads back as 0\.1388"):
            clock.agenda.carry_on()


# Every profile

TESTED_ELSEWHERE = {
    "ambient-vaisala": ("test_modbus.py", "test_vaisala_whole_sample"),
    "analyser-ak": ("test_ak.py", "test_analyser_session"),
    "battery-modbus": ("test_modbus.py", "test_power_analyser_records_discharge_as_negative"),
    "battery-obd": ("test_obd_cars.py", "test_of_two_ecus_that_give_the_current_a_test_keeps_to_one"),
    "battery-obd-id4": ("test_obd_cars.py", "test_makers_identifiers_on_can"),
    "battery-obd-ioniq5": ("test_obd_cars.py", "test_makers_identifiers_on_can"),
    "battery-obd-toyota": ("test_obd_cars.py", "test_makers_identifiers_on_can"),
    "cvs-ak": ("test_ak.py", "test_cvs_session"),
    "dyno-modbus": ("test_modbus.py", "test_dyno_sample_and_watchdog"),
    "dyno-modbus-gradient": ("test_modbus.py", "test_dyno_gradient"),
    "fan-abb": ("test_modbus.py", "test_fan_walks_the_state_machine"),
    "particles-ak": ("test_ak.py", "test_particle_counter"),
    "robot-ak": ("test_ak.py", "test_robot_is_sent_the_view"),
}


def functions_that_test(path):
    tree = ast.parse(path.read_text("utf-8"))
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name[:5] == "test_"}


def test_every_shipped_profile_has_a_transcript_a_source_and_a_place_in_the_table():
    """A test in this file counts if it, or its parameters, name the profile."""
    here = Path(__file__)
    nodes = (node for test in functions_that_test(here).values() for node in ast.walk(test))
    tested = {node.value for node in nodes if isinstance(node, ast.Constant)}
    tested |= {
        name for name, (file, test) in TESTED_ELSEWHERE.items() if test in functions_that_test(here.with_name(file))
    }
    section = (ROOT / "docs" / "commissioning.md").read_text("utf-8").split("\n## Instruments\n")[1].split("\n## ")[0]
    first_cells = [row.split("|")[1] for row in section.splitlines() if row.startswith("|")]
    listed = set(re.findall(r"`([^`]+)`", " ".join(first_cells)))
    shipped = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in (SHIPPED / "devices").glob("*.toml")}

    faults = [f"{name} has no transcript test" for name in shipped.keys() - tested]
    faults += [f"{name} is not in the table of instruments" for name in shipped.keys() - listed]
    faults += [f"{name} is in the table of instruments, but is not shipped" for name in listed - shipped.keys()]
    faults += [f"{name} has no {key}" for name in shipped for key in ("source", "sure") if not shipped[name].get(key)]
    assert shipped
    assert sorted(faults) == []
