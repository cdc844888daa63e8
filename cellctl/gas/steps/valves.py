"""Switching from one pair of bags to the next as the phases change (GTR 15 Annex 6 §2.12)."""

from bisect import bisect_right

from cellctl.chassis.cell import ChassisCell
from cellctl.regulation.cycle import Cycle
from cellctl.sdk import CommandError, Steps
from cellctl.sdk.cell import Chore, Sent
from drivers.cvs import Cvs

_AGAIN_S = 0.4
_WARNING_S, _REACTION_S, _SHOWN_S = 10.0, 0.3, 2.0


class BagValves:
    """A command that is lost or ignored is sent again. The evaluation says whether that was soon enough."""

    def __init__(self, cell: ChassisCell, cycle: Cycle) -> None:
        assert cell.cvs is not None
        self._cell, self._cvs = cell, cell.cvs
        # A command waits for the next poll, and sampling must not begin late (§2.12.4).
        self._starts_s = [-cell.cvs.acquirer.period_s, *(phase.end_s for phase in cycle.phases)]
        self._again_s = _AGAIN_S + 1 / (cell.cvs.driver.profile.refresh_hz or float("inf"))
        self._pair, self._sent_s, self._failed = 0, 0.0, False
        self._sent: Sent | None = None

    def follow(self, time_s: float) -> None:
        self._keep_at(bisect_right(self._starts_s, time_s) % len(self._starts_s))

    def finish(self) -> Steps:
        yield from ()

    def keep_shut(self) -> None:
        self._keep_at(0)

    def close(self) -> None:
        pass

    def _keep_at(self, pair: int) -> None:
        cell = self._cell
        try:
            if self._sent and self._sent.done():
                self._sent, self._failed = None, False
                cell.alarm("valves", None)
        except CommandError as error:
            self._sent, self._failed = None, True
            cell.alarm("valves", f"The bags are not being switched. {error}")
        overdue = self._sent is None and cell.now_s() - self._sent_s > self._again_s
        if pair != self._pair or (overdue and (self._failed or abs(self._cvs.value("bag_pair") - pair) > 0)):
            self._pair, self._sent, self._sent_s = pair, self._cvs.send(Cvs.fill_bags, pair), cell.now_s()


class HandValves:
    """Each switch is announced, and then called for. Nobody has a hand free to confirm it."""

    def __init__(self, cell: ChassisCell, cycle: Cycle) -> None:
        self._cell = cell
        self._calls = self._call_out(cycle)

    def follow(self, time_s: float) -> None:
        next(self._calls, None)

    def finish(self) -> Steps:
        yield from self._calls

    def keep_shut(self) -> None:
        pass

    def close(self) -> None:
        """Or an abort would leave its prompt in view."""
        self._calls.close()

    def _call_out(self, cycle: Cycle) -> Steps:
        start_s = self._cell.board.cue.start_s
        for pair, phase in enumerate(cycle.phases, 1):
            yield from self._call_for(pair, f"fill bag pair {pair} ({phase.name})", start_s, phase.start_s)
        yield from self._call_for(0, "stop filling the bags", start_s, cycle.duration_s)

    def _call_for(self, pair: int, action: str, start_s: float, at_s: float) -> Steps:
        cell, due_s = self._cell, start_s + at_s - _REACTION_S
        while cell.now_s() < due_s - _WARNING_S:
            yield
        yield from cell.ask(f"Get ready to {action} at {at_s:g} s", lambda: cell.now_s() >= due_s, for_driver=False)
        while cell.now_s() < due_s:
            yield
        chore = Chore("cvs", "fill_bags", {"pair": pair})
        yield from cell.ask(f"NOW {action}", lambda: cell.now_s() >= due_s + _SHOWN_S, chores=[chore], for_driver=False)
