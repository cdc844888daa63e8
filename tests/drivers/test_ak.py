"""The frames follow the Emerson NGA 2000 and CAI 700 manuals."""

import math

import pytest

from drivers.ak import AkClient, number
from drivers.ak_points import AkPoints
from drivers.analyser import Analyser
from drivers.base import DeviceError, LinkError, ProtocolError, RefusedError
from drivers.cvs import Cvs
from drivers.particles import ParticleCounter
from drivers.robot import Robot, View
from tests.drivers.transcript import ak, conversation, profile


def test_request_bytes():
    with conversation((bytes.fromhex("02 20 41 53 54 5A 20 4B 30 03"), ak("ASTZ 0 SREM STBY"))) as link:
        assert AkClient(link).ask("ASTZ K0") == ("ASTZ", 0, ["SREM", "STBY"])


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ("???? 0", "does not know"),
        ("SLIN 0 K0 OF", "manual mode"),
        ("SLIN 0 BS", "busy"),
        ("SLIN 0 3 NA", "no such channel"),
        ("SLIN 0 K0 OF K2 NA", "manual mode and no such channel"),
        ("SLIN 0 SE", "incomplete"),
        ("SLIN 0 K1 DF", "not usable"),
    ],
)
def test_refusals_carry_status_zero(reply, reason):
    with conversation((ak("SLIN K0"), ak(reply))) as link, pytest.raises(RefusedError, match=reason):
        AkClient(link).ask("SLIN K0")


def test_reply_in_pieces_with_line_ends_and_another_second_byte():
    with conversation((ak("AKON K1"), b"\r\n\x02_AK", b"ON 0 41", b"2.5\x03\r\n")) as link:
        assert AkClient(link).ask("AKON K1")[2] == ["412.5"]


def test_reply_to_an_earlier_request_is_passed_over():
    with conversation((ak("AKEN K0"), ak("AKON 0 412.5") + ak("AKEN 0 bench"))) as link:
        assert AkClient(link).ask("AKEN K0")[2] == ["bench"]


def test_silence():
    with conversation((ak("AKON K0"),)) as link, pytest.raises(LinkError, match="no reply"):
        AkClient(link).ask("AKON K0")


def test_numbers():
    assert [number(token) for token in ("412.5", "3.26E3", "-7")] == [412.5, 3260, -7]
    assert all(math.isnan(number(token)) for token in ("#9999", "#", "NaN", "Inf"))
    with pytest.raises(ProtocolError):
        number("4l2")


def test_analyser_session():
    with conversation(
        (ak("SMGA K0"), ak("SMGA 0 K0 OF")),
        (ak("SREM K0"), ak("SREM 0")),
        (ak("SMGA K0"), ak("SMGA 0 BS")),
        (ak("SMGA K0"), ak("SMGA 0")),
        (ak("AKON K0"), ak("AKON 1 3.26E3 412.5 #9999 # 7")),
        (ak("ASTF K0"), ak("ASTF 1 12")),
        (ak("AKON K0"), ak("AKON 1 1 2 3 4 5")),  # the same digit: no second ASTF
        (ak("AKON K0"), ak("AKON 0 1 2 3 4 5")),
    ) as link:
        bench = Analyser(points := AkPoints(profile("analyser-ak"), link))
        with pytest.raises(RefusedError, match="manual"):
            bench.sample()
        bench.take_control()
        bench.sample()
        points.agenda.carry_on()
        values = bench.poll()
        assert (values["co2_pct"], values["co_ppm"], values["nox_ppm"]) == pytest.approx((0.326, 412.5, 7))
        assert math.isnan(values["thc_ppmc"])
        assert math.isnan(values["ch4_ppm"])
        bench.poll()
        assert bench.trouble() == "device error 12"
        bench.poll()
        assert bench.trouble() is None


def test_too_few_values():
    with conversation((ak("AKON K0"), ak("AKON 0 412.5"))) as link, pytest.raises(ProtocolError, match="co_ppm"):
        Analyser(AkPoints(profile("analyser-ak"), link)).poll()


def test_cvs_session():
    with conversation(
        (ak("AKEN K0"), ak("???? 0")),
        (ak("SREM K0"), ak("SREM 0")),
        (ak("SBLO K0"), ak("SBLO 0")),
        (ak("AMES K0"), ak("AMES 0 9.01 31.5 99.4 1.25E2 SMAN SBLO 0 0 0")),
    ) as link:
        cvs = Cvs(AkPoints(profile("cvs-ak"), link))
        assert cvs.connect() == "cellctl CVS table"
        cvs.take_control()
        cvs.start()
        values = cvs.poll()
        assert [values[name] for name in ("flow_m3_min", "temperature_c", "pressure_kpa")] == [9.01, 31.5, 99.4]
        assert values["volume_m3"] == 125
        assert "local control" in cvs.trouble()


def test_robot_is_sent_the_view():
    with conversation(
        (ak("EVEW K0 drive 12.300 12.00 0.20 1 13.00 1.70 1"), ak("EVEW 0")), (ak("APED K0"), ak("APED 0 8.5 0 1"))
    ) as link:
        robot = Robot(AkPoints(profile("robot-ak"), link))
        robot.watch(lambda: View("drive", 12.3, [(12, 0.2, 1), (13, 1.7, 1)]))
        assert robot.poll()["pedal_pct"] == 8.5


def test_analyser_ranges():
    with conversation(
        (ak("AMBE K2"), ak("AMBE 0 M1 50 M2 500 M3 0")),
        (ak("AKAK K2"), ak("AKAK 0 M1 45.1 M2 452 M3 0")),
        *((ak("SEMB K2 M1"), ak("SEMB 0")), (ak("AEMB K2"), ak("AEMB 0 M2"))),
    ) as link:
        bench = Analyser(AkPoints(profile("analyser-ak"), link))
        assert bench.ranges("co_ppm").value == [("M1", 50, 45.1), ("M2", 500, 452)]
        with pytest.raises(DeviceError, match="set to range M1 but is in M2"):
            bench.select_range("co_ppm", "M1")


def test_particle_counter():
    with conversation(
        (ak("SLEC K0"), ak("SLEC 0")),
        (ak("ASTZ K0"), ak("ASTZ 0 SREM SLEC")),
        *((ak("ASTZ K0"), ak("ASTZ 0 SREM STBY")), (ak("ALEC K0"), ak("ALEC 0 0.12"))),
        (ak("AKON K0"), ak("AKON 0 3.26E3 3.26E5 100")),
    ) as link:
        counter = ParticleCounter(AkPoints(profile("particles-ak"), link))
        counter.start_test("leak_test")
        assert [counter.test_result_per_cm3("leak_test").value for _ in range(2)] == [None, 0.12]
        assert counter.poll()["concentration_per_cm3"] == 326_000
