"""How soon they stop is shown in virtual time, in tests/procedures/test_manual.py."""

import pytest

from tests.ui.lost_console import lose_console


@pytest.mark.parametrize("how", ["killed", "cut off"])
def test_the_rollers_stop_when_the_console_is_lost(serve, how):
    *_, events = lose_console(serve().address, how, speed_kmh=8)
    assert [each["message"] for each in events if each["kind"] == "operated"][-1] == "Rollers: the hold was lost"
