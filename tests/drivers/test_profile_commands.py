"""Commands of several steps, devices that are busy, and set-ups."""

import pytest

from drivers.analyser import Analyser
from drivers.base import DeviceError, RefusedError
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer, Load
from drivers.profiled import ProfiledDriver
from tests.drivers.bench import Clock, written
from tests.drivers.transcript import ak, conversation, profile, rtu

X = "readings.x = { address = 0 }\n"


def holds(address, value):
    return rtu(f"01 03 {address:04x} 0001"), rtu(f"01 03 02 {value:04x}")


def put(address, value):
    return (rtu(f"01 06 {address:04x} {value:04x}"),) * 2


def commanded(text, *exchanges, times=1, **arguments):
    with conversation(*exchanges) as link:
        points = Clock().points(written("modbus", X + text), link)
        for _ in range(times):
            points.command("go", **arguments)


def test_one_bit_leaves_the_others_as_the_device_has_them():
    commanded("commands.go = { address = 9, bit = 3, value = 1 }", holds(9, 0x8101), put(9, 0x8109))
    commanded("commands.go = { address = 9, bit = 4, bits = 2, value = 1 }", holds(9, 0xFFFF), put(9, 0xFFDF))


def test_toggles_and_counts():
    toggle = 'commands.go = { address = 9, bit = 8, value = "toggle" }'
    commanded(toggle, holds(9, 0x0101), put(9, 0x0001), holds(9, 0x0003), put(9, 0x0103), times=2)
    commanded("write_only = { 9 = 4 }\n" + toggle, put(9, 0x0104), put(9, 0x0004), times=2)
    commanded('commands.go = { address = 9, value = "count" }', put(9, 1), put(9, 2), put(9, 3), times=3)
    coil = [(rtu(f"01 05 00ac {value}"),) * 2 for value in ("ff00", "0000")]
    commanded('commands.go = { address = 172, table = "coil", value = "toggle" }', *coil, times=2)


def test_wide_commands_and_function_16_alone():
    wide = rtu("01 10 0009 0002 04 0001 5a5a"), rtu("01 10 0009 0002")
    commanded('word_order = "little"\ncommands.go = { address = 9, type = "u32", value = 0x5A5A0001 }', wide)
    single = rtu("01 10 0009 0001 02 0007"), rtu("01 10 0009 0001")
    commanded("only_function_16 = true\ncommands.go = { address = 9, value = 7 }", single)


def test_arguments_as_values_and_as_conditions():
    commanded('commands.go = { address = 9, value = "{flow}", scale = 0.1 }', put(9, 125), flow="12.5")
    text = "commands.go = [{ address = 8, value = 1, when.pair = 1 }, { address = 9, value = 1, when.pair = 2 }]"
    commanded(text, put(9, 1), pair=2)
    with pytest.raises(RefusedError, match="no step of go for pair = 3"):
        commanded(text, pair=3)
    cvs = written("modbus", "readings.volume_m3 = { address = 0 }\n" + text.replace("go", "fill_bags"), "cvs")
    assert Cvs(Clock().points(cvs, None)).cannot_serve(2, []) == "has no step of fill_bags for pair = 0"


PULSE = X + "commands.go = [{ address = 9, value = 1, wait_s = 0.25 }, { address = 9, value = 0 }]\n"
POLL = holds(0, 0)


def running(text, link):
    clock = Clock()
    points = clock.points(written("modbus", text), link)
    return clock, points, clock.acquirer(ProfiledDriver(points))


def test_polls_go_on_while_a_command_waits_and_the_next_waits_for_it():
    with conversation(POLL, POLL, put(9, 1), POLL, POLL, POLL, put(9, 0), put(7, 1)) as link:
        clock, points, acquirer = running(PULSE + "commands.next = { address = 7, value = 1 }", link)
        first, second = (acquirer.submit(lambda name=name: points.command(name), 3) for name in ("go", "next"))
        clock.steps(acquirer, 3)
        assert (first.done, second.done) == (False, False)
        clock.steps(acquirer, 1)
        assert [(each.done, each.error) for each in (first, second)] == [(True, None)] * 2


@pytest.mark.parametrize("by_a_stop", [True, False])
def test_nothing_is_left_of_a_command_after_a_stop_or_an_abort(by_a_stop):
    with conversation(POLL, POLL, put(9, 1), *[put(7, 0)] * by_a_stop, *[POLL] * 5) as link:
        clock, points, acquirer = running(PULSE + "commands.stop = { address = 7, value = 0 }", link)
        command = acquirer.submit(lambda: points.command("go"), 3)
        clock.steps(acquirer, 1)
        acquirer.submit(lambda: points.command("stop"), 3, stops=True) if by_a_stop else acquirer.cancel_commands()
        clock.steps(acquirer, 5)
    assert (command.done, bool(command.error)) == (True, True)


@pytest.mark.parametrize(("accepted", "error"), [(1, None), (0, "go did not bring x = 1 within 0.15 s")])
def test_a_handshake(accepted, error):
    text = "busy_s = 0.15\n" + X + "commands.go = { address = 9, value = 1, until = { x = 1 } }"
    with conversation(holds(0, 1), holds(0, 1), put(9, 1), POLL, holds(0, accepted)) as link:
        clock, points, acquirer = running(text, link)
        command = acquirer.submit(lambda: points.command("go"), 3)
        clock.steps(acquirer, 3)
    assert (command.done, command.error) == (True, error)


def test_a_busy_bit_holds_back_a_command_but_never_a_stop():
    text = "readings.busy = { address = 0 }\ncommands.go = { address = 9, value = 1 }"
    with conversation(*[holds(0, 1)] * 3, put(9, 1), holds(0, 1)) as link:
        clock, points, acquirer = running(text, link)
        command = acquirer.submit(lambda: points.command("go"), 3)
        clock.steps(acquirer, 2)
        assert not command.done
        stop = acquirer.submit(lambda: points.command("go"), 3, stops=True)
        clock.steps(acquirer, 1)
    assert (stop.done, stop.error) == (True, None)


def test_a_bench_with_a_channel_a_gas_that_is_deaf_for_3_s_after_a_zero():
    text = """frozen_after_s = 1
    readings = { co2_pct = { request = "AKON K2" }, nox_ppm = { request = "AKON K5" } }
    commands = { store_zero = "SNKA K{channel}" }"""
    poll, deaf = [(ak(f"AKON K{n}"), ak("AKON 0 1")) for n in (2, 5)], (ak("AKON K2"), ak("AKON 0 BS"))
    zero = {(n, reply): (ak(f"SNKA K{n}"), ak(f"SNKA 0 {reply}")) for n in (2, 5) for reply in ("", "BS")}
    exchanges = [*poll, *poll, zero[2, ""], zero[5, "BS"], *[deaf, zero[5, "BS"]] * 30, *poll, zero[5, ""]]
    with conversation((ak("AKEN K0"), ak("AKEN 0 rack")), *exchanges) as link:
        clock = Clock()
        acquirer = clock.acquirer(bench := Analyser(clock.points(written("ak", text, "analyser"), link)))
        bench.take_control()
        command = acquirer.submit(bench.store_zero, 3)
        clock.steps(acquirer, 31)
        assert (command.done, acquirer.problem(clock.now_s), acquirer.failures) == (False, None, 0)
        assert acquirer.value("co2_pct") != acquirer.value("co2_pct")
        clock.steps(acquirer, 1)
    assert (command.done, command.error) == (True, None)


def test_busy_has_its_limit_and_needs_a_command_before_it():
    busy = rtu("01 06 0009 0001"), rtu("01 86 06")
    with conversation(POLL, *[POLL, busy] * 3, (POLL[0], rtu("01 83 06"))) as link:
        clock, points, acquirer = running("busy_s = 0.15\n" + PULSE, link)
        command = acquirer.submit(lambda: points.command("go"), 3)
        clock.steps(acquirer, 4)
    assert ("busy, for over 0.15 s" in command.error, "busy" in acquirer.error) == (True, True)


@pytest.mark.parametrize(("echo", "taken"), [("1500.48", True), ("1499.9", False)])
def test_a_dynamometer_that_rounds(echo, taken):
    write, read_back = ak("ESIM K0 1500.62 100 1.8 0.3888"), (ak("ASIM K0"), ak(f"ASIM 0 {echo} 100.1 1.8 0.3888"))
    with conversation((write, ak("ESIM 0")), *[read_back] * (2 - taken)) as link:
        clock = Clock()
        held = Dynamometer(clock.points(profile("dyno-ak"), link)).set_load(Load(1500.62, 100, 0.5, 0.03))
        clock.wait(1)
        if taken:
            assert held.value[:2] == (1500.48, 100.1)
        else:
            with pytest.raises(DeviceError, match=r"1500\.62 but reads back as 1499\.9"):
                clock.agenda.carry_on()


SET_UP = (
    X
    + """setup = [{ address = 4, value = 0, tolerate = true, wait_s = 2 }, { address = 5, value = 1 }]
identify.model = { address = 2, equals = 4 }
expect.enabled = { address = 5, equals = 1 }"""
)


def test_a_set_up_is_sent_once_and_its_loss_is_noticed():
    model, enabled, disabled = holds(2, 4), holds(5, 1), holds(5, 0)
    set_up = (rtu("01 06 0004 0000"), rtu("01 86 04")), put(5, 1), enabled
    first, kept = [model, *set_up, POLL, enabled], [(POLL[0], rtu("01 83 04")), model, enabled, enabled, POLL, enabled]
    with conversation(*first, *kept, POLL, disabled, model, disabled, *set_up, POLL, enabled) as link:
        clock, _, acquirer = running(SET_UP, link)
        assert clock.now_s == 2
        acquirer.driver.take_control()
        clock.steps(acquirer, 2)
        assert (acquirer.failures, acquirer.problem(clock.now_s)) == (1, None)
        clock.wait(0.1)
        clock.steps(acquirer, 1)
        assert acquirer.error == "it has lost its set-up: enabled reads 0, not 1"
        clock.steps(acquirer, 1)
        assert acquirer.trouble == "it lost its set-up during the run"


def test_nothing_is_written_to_another_device():
    with conversation(holds(2, 7)) as link, pytest.raises(DeviceError, match="model reads 7, not 4"):
        running(SET_UP, link)
