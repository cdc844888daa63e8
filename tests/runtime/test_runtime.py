import os
import sys
import threading

import pytest

from cellctl.runtime.clock import RealClock, Task, VirtualClock, next_deadline
from cellctl.runtime.priority import prompt_threads
from tests.support import wait_for


def test_virtual_time_keeps_a_fixed_order():
    clock, seen = VirtualClock(), []
    periods_s = {"a": 0.1, "b": 0.05}
    clock.schedule([Task(n, p, 0, lambda n=n: seen.append((n, clock.now_s()))) for n, p in periods_s.items()])
    for _ in range(5):
        clock.step()
    assert seen == [("a", 0), ("b", 0), ("b", 0.05), ("a", 0.1), ("b", 0.1)]


def test_no_burst_after_a_stall():
    assert next_deadline(7, 7.2) == 8
    assert next_deadline(7, 8.5) == 8  # late, but still within its own period
    assert next_deadline(7, 30.5) == 30


def test_a_blocked_task_does_not_hold_up_another():
    clock, release, ticks = RealClock(), threading.Event(), []
    clock.start([Task("stuck", 0.01, 0, release.wait), Task("free", 0.01, 0, lambda: ticks.append(clock.now_s()))])
    wait_for(lambda: len(ticks) >= 5)
    release.set()
    clock.stop()
    assert ticks == sorted(ticks)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's scheduling policy")
def test_priority_is_raised_for_every_thread_or_not_at_all_and_given_back():
    release, seen = threading.Event(), []
    (earlier := threading.Thread(target=release.wait)).start()
    with prompt_threads(with_priority=True) as raised:
        (later := threading.Thread(target=release.wait)).start()
        seen.append({os.sched_getscheduler(thread.native_id) for thread in (earlier, later)})
    seen.append({os.sched_getscheduler(thread.native_id) for thread in (earlier, later)})
    release.set()
    assert seen == [{os.SCHED_RR if raised else os.SCHED_OTHER}, {os.SCHED_OTHER}]
