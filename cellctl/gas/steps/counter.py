"""The particle counter's tests before each run (GTR 15 Annex 6 §2.11.1.2)."""

from collections.abc import Generator

from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.steps.by_hand import ask_to
from cellctl.chassis.steps.tap import Tap
from cellctl.gas.events import CounterTested
from cellctl.instruments import ParticlesEntry
from cellctl.sdk import CommandError, Device, Steps
from cellctl.sdk.cell import Chore
from drivers.particles import ParticleCounter, SelfTest

Counter = Device[ParticleCounter, ParticlesEntry]
_SELF_TEST_S = 600.0
_FLUSH_S, _MEAN_S = 30.0, 30
_FILTER_PLACES: dict[SelfTest, str] = {"zero_test": "the particle counter", "leak_test": "the whole particle sampler"}


def check_particle_counter(cell: ChassisCell) -> Steps:
    if not (counter := cell.particles):
        return
    yield from counter.call(ParticleCounter.take_control)
    for test in _FILTER_PLACES:
        per_cm3 = yield from (_self_test if counter.driver.can(test) else _test_by_hand)(cell, counter, test)
        message = f"Particle counter {test.replace('_', ' ')}: {per_cm3:.2f} per cm³"
        cell.record(message, CounterTested(test=test, per_cm3=per_cm3))
    if not counter.driver.can(*_FILTER_PLACES):
        yield from ask_to(
            cell, "Take the filter off, and connect the sampler to the tunnel", Chore("particles", "sample")
        )
    if counter.driver.can("sample"):
        yield from counter.call(ParticleCounter.sample)


def _self_test(cell: ChassisCell, counter: Counter, test: SelfTest) -> Generator[None, None, float]:
    yield from counter.call(ParticleCounter.start_test, test)
    deadline_s = cell.now_s() + _SELF_TEST_S
    while cell.now_s() <= deadline_s:
        yield from cell.wait(5.0)
        if (per_cm3 := (yield from counter.call(ParticleCounter.test_result_per_cm3, test)).value) is not None:
            return per_cm3
    raise CommandError(f"particles: the {test.replace('_', ' ')} did not end")


def _test_by_hand(cell: ChassisCell, counter: Counter, test: SelfTest) -> Generator[None, None, float]:
    if counter.driver.can("sample"):  # in standby it would count nothing, and pass
        yield from counter.call(ParticleCounter.sample)
    yield from ask_to(cell, f"Fit a HEPA filter to the inlet of {_FILTER_PLACES[test]}", Chore("particles", test))
    yield from cell.wait(_FLUSH_S)
    tap = Tap(cell, counter, "count_per_cm3" if counter.driver.shows("count_per_cm3") else "concentration_per_cm3")
    for _ in range(_MEAN_S):
        yield from cell.wait(1.0)
        tap.keep()
    return tap.kept().mean()
