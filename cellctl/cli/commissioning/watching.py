"""Live values of a cell's devices at the terminal."""

import math
import threading
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from cellctl.cli.terminal import on_stop_signal
from cellctl.config.cell import CellConfig
from cellctl.runfile.channels import unit_of
from cellctl.runtime.acquisition import Acquirer
from cellctl.station.station import Station

_TERMINAL_S, _FILE_S = 0.25, 1.0


class Watch:
    """The lowest and highest values show a pulse or a press that fell between two pictures."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._seen_s = dict.fromkeys(station.acquirers, -math.inf)
        self._extremes: dict[tuple[str, str], tuple[float, float]] = {}

    def table(self) -> Table:
        table = Table(box=None, pad_edge=False, caption="Nothing is moved. Ctrl-C ends this.")
        table.add_column("Channel", overflow="fold")
        for heading in ("Now", "Lowest", "Highest"):
            table.add_column(heading, justify="right", min_width=9)
        table.add_column("Unit")
        for name, acquirer in self._station.acquirers.items():
            problem = acquirer.problem(self._station.clock.now_s())
            state = (problem or acquirer.identity, "red" if problem else "green")
            table.add_row(Text.assemble((f"{name}: ", "bold"), state))
            for channel, value in self._latest(name, acquirer).items():
                figures = (value, *self._extremes.get((name, channel), (math.nan, math.nan)))
                unit = acquirer.driver.units().get(channel) or unit_of(channel)
                cells = ("-" if math.isnan(each) else f"{each:.6g}" for each in figures)
                table.add_row(Text(f"  {channel}"), *cells, Text("" if unit == "1" else unit))
        return table

    def _latest(self, name: str, acquirer: Acquirer[Any]) -> dict[str, float]:
        for time_s, values in acquirer.since(self._seen_s[name]):
            self._seen_s[name] = time_s
            for channel, value in values.items():
                if not math.isnan(value):
                    low, high = self._extremes.get((name, channel), (value, value))
                    self._extremes[name, channel] = min(low, value), max(high, value)
        latest = dict.fromkeys(acquirer.latest.values, math.nan) | acquirer.fresh()
        for _, values in acquirer.since(-math.inf) if acquirer.driver.TAKES_TURNS and acquirer.fresh() else ():
            latest |= {channel: value for channel, value in values.items() if not math.isnan(value)}
        return latest


def watch_cell(config: CellConfig) -> None:
    stopped, console = threading.Event(), Console(highlight=False)
    with on_stop_signal(lambda _: stopped.set()), Station(config) as station:
        station.try_to_connect()
        station.start()
        watch = Watch(station)
        if not console.is_terminal:
            while not stopped.wait(_FILE_S):
                console.print(watch.table(), "")
            return
        with Live(watch.table(), console=console, auto_refresh=False, screen=True) as live:
            while not stopped.wait(_TERMINAL_S):
                live.update(watch.table(), refresh=True)
