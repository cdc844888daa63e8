"""The estimator against motion worked out here, and the simulated LabJack against the same."""

import math
import random
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from drivers.pulse_wheel import COARSEST_M, LEAST_RATE_HZ, PulseWheel
from simulators.devices.labjack import FORCE_N_PER_V, LabJackT4, LabJackT7
from simulators.plant.rollers import Mode, Rollers
from simulators.wire.modbus import ModbusError

BOUND_KMH = 0.08
TEETH = 500
PITCH_M = math.pi * 0.5 / TEETH

# Seconds, and km/h a second. A gentle start, three changes of gear, a coast, and a stop.
DRIVE = [(2, 0), (0.5, 0.1), (0.5, 0.5), (3, 6), (0.35, -0.3), (5, 6), (0.35, -0.4), (8, 5), (0.35, -0.7), (14, 3)]
DRIVE += [(6, 0), (10, -1.5), (18, -5), (10, -3), (2, 0)]
MOTORED = [(1, 0), (19.5, 7.2), (3, 0), (10, -1.5)]
CRUISE = [(1, 0), (20, 5), (30, 0.2)]


class Truth:
    def __init__(self, legs):
        self.time_s = np.arange(0, sum(span_s for span_s, _ in legs), 0.0005)
        ends_s = np.cumsum([0] + [span_s for span_s, _ in legs])
        ends_kmh = np.cumsum([0] + [span_s * rate for span_s, rate in legs])
        self.speed_kmh = np.maximum(np.interp(self.time_s, ends_s, ends_kmh), 0)
        self.distance_m = np.append(0, np.cumsum(self.speed_kmh[1:] + self.speed_kmh[:-1]) * 0.0005 / 7.2)

    def polls(self, seed=0, rate_hz=LEAST_RATE_HZ):
        """Rows of host time, count, period and the box's clock."""
        rng = np.random.default_rng(seed)
        edge = np.arange(1, self.distance_m[-1] / PITCH_M + 2).astype(int)
        edges_m = (edge + rng.uniform(-0.002, 0.002, TEETH)[edge % TEETH] - rng.uniform(0.01, 0.99)) * PITCH_M
        edges_s = np.interp(edges_m[edges_m < self.distance_m[-1]], self.distance_m, self.time_s)
        periods_s = np.append([0, 0], np.round(np.diff(edges_s) * 80e6) / 80e6)
        host_s = np.arange(rng.uniform(0, 0.02), self.time_s[-1] - 0.01, 1 / rate_hz)
        read_s = host_s + rng.uniform(0.0003, 0.0013, len(host_s))
        clock_s = 77 + 1.00002 * (read_s + rng.uniform(0.0003, 0.0013, len(host_s)))
        count = np.searchsorted(edges_s, read_s)
        return np.column_stack([host_s, count, periods_s[count], clock_s])

    def errors_kmh(self, time_s, speed_kmh):
        return abs(speed_kmh - np.interp(time_s, self.time_s, self.speed_kmh))


def follow(polls, wheel=None):
    """Times, speeds and distances. The first poll alone says nothing."""
    wheel = wheel or PulseWheel(PITCH_M, TEETH)
    return np.array([wheel.see(*poll) for poll in polls.tolist()])[1:].T


def worst_kmh(truth, polls, wheel=None):
    time_s, speed_kmh, _ = follow(polls, wheel)
    return truth.errors_kmh(time_s, speed_kmh).max()


def between(polls, first_s, last_s):
    return (polls[:, 0] >= first_s) & (polls[:, 0] < last_s)


@pytest.fixture(scope="module")
def drive():
    return Truth(DRIVE)


@pytest.fixture(scope="module")
def cruise():
    return Truth(CRUISE)


def test_this_is_the_coarsest_wheel():
    assert pytest.approx(COARSEST_M, rel=0.01) == PITCH_M


@pytest.mark.parametrize("rate_hz", [LEAST_RATE_HZ, 100])
@pytest.mark.parametrize("legs", [DRIVE, MOTORED], ids=["driven", "motored"])
@pytest.mark.parametrize("seed", range(3))
def test_every_sample_is_within_the_bound(legs, seed, rate_hz):
    truth = Truth(legs)
    assert worst_kmh(truth, truth.polls(seed, rate_hz)) < BOUND_KMH


def test_a_single_period_would_not_do(drive):
    host_s, _, period_s, _ = drive.polls().T
    fast = (host_s > 30) & (host_s < 45)
    assert drive.errors_kmh(host_s[fast], 3.6 * PITCH_M / period_s[fast]).max() > 4 * BOUND_KMH


def test_counts_over_host_time_would_not_do(drive):
    host_s, count, _, _ = drive.polls(rate_hz=10).T
    speed_kmh = 3.6 * PITCH_M * np.diff(count) / np.diff(host_s)
    assert drive.errors_kmh(host_s[1:] - 0.05, speed_kmh).max() > 10 * BOUND_KMH


def test_times_distance_and_standstill(drive):
    polls = drive.polls()
    time_s, speed_kmh, distance_m = follow(polls)
    assert (np.diff(time_s) > 0).all()
    assert (polls[1:, 0] - time_s <= 0.15).all()
    assert (np.diff(distance_m) >= 0).all()
    assert abs(distance_m - np.interp(time_s, drive.time_s, drive.distance_m)).max() < 0.06
    assert (speed_kmh >= 0).all()
    stopped_s = drive.time_s[drive.speed_kmh > 0][-1]
    assert not speed_kmh[(time_s < 2) | (time_s > stopped_s + 0.1)].any()


def test_two_quick_polls_show_standing_rollers():
    wheel = PulseWheel(PITCH_M, TEETH)
    first, second = wheel.see(5.0, 812, 0.04, 60.0), wheel.see(5.0, 812, 0.04, 60.002)
    assert math.isnan(first.speed_kmh)
    assert second.speed_kmh == 0
    assert second.time_s > first.time_s


def test_rollers_found_turning_never_read_zero(cruise):
    polls = cruise.polls()
    time_s, speed_kmh, _ = follow(polls[between(polls, 8, 20)])
    known = np.isfinite(speed_kmh)
    assert known[time_s > 8.2].all()
    assert cruise.errors_kmh(time_s, speed_kmh)[known].max() < BOUND_KMH


def test_no_count_and_a_frozen_box_give_no_speed():
    wheel = PulseWheel(PITCH_M, TEETH)
    assert [wheel.see(s, 7, 0.0, s).speed_kmh for s in (0.0, 0.02)][-1] == 0
    assert math.isnan(wheel.see(0.04, math.nan, 0.0, 0.04).speed_kmh)
    assert wheel.see(0.06, 7, 0.0, 0.06).speed_kmh == 0
    assert math.isnan(wheel.see(0.08, 7, 0.0, 0.06).speed_kmh)


def test_a_box_without_a_clock(drive):
    polls = drive.polls()
    polls[:, 3] = math.nan
    assert worst_kmh(drive, polls) < BOUND_KMH


def test_a_box_that_only_counts_is_usable_but_not_within_the_bound(drive):
    polls = drive.polls()
    polls[:, 2] = math.nan
    assert BOUND_KMH < worst_kmh(drive, polls) < 0.6


def test_missed_polls_and_stalls_between_the_requests(cruise):
    polls, rng = cruise.polls(), np.random.default_rng(1)
    polls[rng.random(len(polls)) < 0.02] += [0.008, 0, 0, 0.016]
    assert worst_kmh(cruise, polls[rng.random(len(polls)) > 0.1]) < BOUND_KMH


def test_the_speed_within_a_long_stall_is_not_known(cruise):
    polls = cruise.polls()
    time_s, speed_kmh, _ = follow(polls[~between(polls, 30, 31)])
    in_stall = (time_s > 30) & (time_s < 31)
    assert np.isnan(speed_kmh[in_stall]).all()
    assert cruise.errors_kmh(time_s, speed_kmh)[abs(time_s - 30.5) > 0.53].max() < BOUND_KMH


def test_a_wrong_number_of_teeth_does_better_than_a_single_period(cruise):
    assert worst_kmh(cruise, cruise.polls(), PulseWheel(PITCH_M, 360)) < 0.25


def test_the_teeth_are_learnt_again_after_a_missed_pulse(cruise):
    polls = cruise.polls()
    polls[between(polls, 25, 99), 1] -= 1
    time_s, speed_kmh, _ = follow(polls)
    errors_kmh = cruise.errors_kmh(time_s, speed_kmh)
    assert errors_kmh.max() < 0.25
    assert errors_kmh[time_s > 40].max() < BOUND_KMH


def test_a_count_that_is_at_times_a_tooth_ahead_of_the_period(cruise):
    polls = cruise.polls()
    polls[between(polls, 5, 99) & (np.random.default_rng(1).random(len(polls)) < 0.05), 1] += 1
    assert worst_kmh(cruise, polls) < 0.25


@pytest.mark.parametrize(("column", "named"), [(1, "counter"), (2, "period input")])
def test_a_wire_that_is_off_raises_a_doubt_until_it_is_back(cruise, column, named):
    polls, wheel = cruise.polls(), PulseWheel(PITCH_M, TEETH)
    off = between(polls, 10, 13)
    lost = polls[off, 1][-1] - polls[off, 1][0]
    polls[off, column] = polls[off, column][0]
    if column == 1:
        polls[between(polls, 13, 99), 1] -= lost
    time_s, speed_kmh, _ = follow(polls[between(polls, 0, 13)], wheel)
    assert named in wheel.doubt
    assert np.isnan(speed_kmh[time_s > 11.5]).all()
    assert not (speed_kmh[time_s > 9] < 30).any()
    time_s, speed_kmh, _ = follow(polls[between(polls, 13, 20)], wheel)
    assert wheel.doubt is None
    assert cruise.errors_kmh(time_s, speed_kmh)[time_s > 14.5].max() < BOUND_KMH


@pytest.mark.parametrize("jump", [-5000, 2**31])
def test_a_restart_carries_the_distance_over_a_jump(cruise, jump):
    polls, wheel = cruise.polls(), PulseWheel(PITCH_M, TEETH)
    _, _, before_m = follow(polls[between(polls, 0, 8)], wheel)
    wheel.restart()
    time_s, speed_kmh, distance_m = follow(polls[between(polls, 8, 12)] + [0, jump, 0, -50], wheel)
    assert 0 <= distance_m[0] - before_m[-1] < 2
    assert cruise.errors_kmh(time_s, speed_kmh)[time_s > 8.2].max() < BOUND_KMH


@pytest.mark.parametrize("seed", range(8))
def test_nonsense_never_raises_or_gives_a_negative_speed(seed):
    rng, wheel = random.Random(seed), PulseWheel(PITCH_M, TEETH)
    host_s, count, last_s = 0.0, 0, -math.inf
    for _ in range(3000):
        host_s += rng.choice([0.02] * 20 + [0, 0.001, 0.3, 5])
        count += rng.choice([0, 0, 1, 1, 2, 5, 200] * 20 + [-3, 10**7])
        period_s = rng.choice([0, math.nan, math.inf, -1, 1e-8, 50, *(10 ** rng.uniform(-4.5, -1) for _ in range(9))])
        clock_s = host_s + rng.choice([0, 0.001, 0.02, -3, math.nan]) * rng.random()
        time_s, speed_kmh, _ = wheel.see(host_s, count, period_s, clock_s)
        assert time_s > last_s
        assert not speed_kmh < 0
        last_s = time_s


class Bench:
    """A LabJack on rollers that speed up evenly from rest."""

    def __init__(self, model=LabJackT4, rate_kmh_s=3.6):
        self.plant = SimpleNamespace(time_s=0.0, rollers=Rollers(), on_step=[])
        self.plant.rollers.rate_kmh_s = rate_kmh_s
        self.box = model(self.plant, 0)
        self.box.pulses_per_turn = TEETH
        self.line = 2 * model.PERIOD_LINE

    def set_up(self):
        for address, value in [(44100 + self.line, 3), (44000 + self.line, 1), (44136, 7), (44036, 1)]:
            self.box.write(address, value.to_bytes(4))
        self.box.write(44900, (1).to_bytes(2))
        return self

    def run_to(self, time_s):
        while self.plant.time_s < time_s - 0.025:
            self.plant.time_s += 0.05
            self.plant.rollers.move(0.05)
            self.plant.on_step[0](self.plant.time_s)
        self.box.now_s = time_s

    def number(self, address):
        return int.from_bytes(self.box.read(address, 2))

    def ticks_and_count(self):
        registers = self.box.read(3000 + self.line, 38 - self.line)
        return int.from_bytes(registers[:4]), int.from_bytes(registers[-4:])


@pytest.mark.parametrize(("model", "number"), [(LabJackT4, 4), (LabJackT7, 7)])
def test_the_labjack_counts_and_times_uneven_teeth(model, number):
    bench = Bench(model).set_up()
    assert (bench.plant.rollers.mode, bench.plant.rollers.braked) == (Mode.ROAD_LOAD, False)
    assert bench.number(55100) == 0x00112233
    assert struct.unpack(">f", bench.box.read(60000, 2)) == (number,)
    assert bench.ticks_and_count() == (0, 0)
    shares = []
    for time_s in np.arange(10, 30, 0.05):
        bench.run_to(time_s)
        ticks, count = bench.ticks_and_count()
        assert -1 < count - time_s**2 / 2 / PITCH_M < 1 + 0.0013 * time_s / PITCH_M
        shares.append(ticks / 80e6 * time_s / PITCH_M - 1)
    assert 0.003 < max(map(abs, shares)) < 0.0045
    assert struct.unpack(">f", bench.box.read(3500 + bench.line, 2))[0] == pytest.approx(PITCH_M / 30, rel=0.01)


def test_the_labjack_keeps_its_period_when_the_rollers_stop():
    bench = Bench().set_up()
    bench.plant.rollers.speed_kmh, bench.plant.rollers.rate_kmh_s = 3.6, -3.6
    bench.plant.on_step[0](0.0)
    bench.run_to(2)
    stopped = bench.ticks_and_count()
    bench.run_to(4)
    assert bench.ticks_and_count() == stopped
    assert all(stopped)


def test_the_labjack_takes_time_over_each_request():
    bench = Bench()
    steps_s = np.diff([bench.number(61520) for _ in range(200)]) % 2**32 / 40e6
    assert 0.0003 <= steps_s.min() < 0.0004
    assert 0.0012 < steps_s.max() <= 0.00131


def test_the_labjack_gives_the_force_in_steps():
    bench = Bench()
    bench.plant.rollers.force_n = 800.0
    (force_v,) = struct.unpack(">f", bench.box.read(0, 2))
    assert force_v * FORCE_N_PER_V == pytest.approx(800, abs=6)
    assert force_v / 0.0049 == pytest.approx(round(force_v / 0.0049), abs=0.001)


def test_the_labjack_refuses_as_its_data_sheet_says():
    bench = Bench()
    with pytest.raises(ModbusError):
        bench.box.write(44900, bytes(2))
    assert int.from_bytes(bench.box.read(55000, 1)) == 2554
    with pytest.raises(ModbusError):
        bench.set_up().box.write(44108, (4).to_bytes(4))
    assert int.from_bytes(bench.box.read(55000, 1)) == 2566


def test_the_labjack_freezes_and_loses_its_set_up():
    bench = Bench().set_up()
    bench.run_to(1)
    bench.box.fault = "frozen"
    held = bench.ticks_and_count(), bench.number(61520)
    bench.run_to(2)
    assert (bench.ticks_and_count(), bench.number(61520)) == held
    bench.box.fault = "trip"
    bench.set_up().run_to(3)
    assert (bench.ticks_and_count(), bench.number(44008), bench.number(44036)) == ((0, 0), 0, 0)
