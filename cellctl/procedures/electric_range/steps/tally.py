"""Distance and battery energy so far, for a procedure's decisions. The results are the evaluation's."""

import math

from cellctl.chassis.cell import ChassisCell
from cellctl.config.vehicle import Vehicle
from cellctl.procedures.electric_range.sheets import SoFar, depletion_sheet
from drivers.battery import voltage_channels

_EVERY_S = 0.5


class Tally:
    """`update` must be called at least every five seconds while the vehicle is switched on."""

    def __init__(self, cell: ChassisCell, car: Vehicle) -> None:
        assert cell.battery is not None
        self._cell = cell
        self._pairs = voltage_channels(cell.battery.driver.profile.readings).items()
        self._nominal_v = [*car.stand_in_voltages_v, *[math.nan] * len(self._pairs)]
        self._seen_s = dict.fromkeys(("dyno", "battery"), -math.inf)
        self._updated_s = -math.inf
        self._segment = ""
        self._reec: list[float] = []
        self.distance_km = self.energy_wh = 0.0

    def update(self, _: float = 0.0) -> None:
        if (now_s := self._cell.now_s()) - self._updated_s < _EVERY_S:
            return
        self._updated_s = now_s
        self.distance_km += sum(step_s * values["speed_kmh"] for step_s, values in self._fresh("dyno")) / 3600
        powers = ((step_s, self._power_w(values)) for step_s, values in self._fresh("battery"))
        self.energy_wh -= sum(step_s * power_w for step_s, power_w in powers if not math.isnan(power_w)) / 3600
        self._show()

    def begin(self, segment: str) -> None:
        self._segment = segment
        self._show()

    def end_cycle(self, reec: float) -> None:
        self._reec = [*self._reec, reec]
        self._show()

    def _show(self) -> None:
        so_far = SoFar(self._segment, self.distance_km, self.energy_wh, self._reec)
        self._cell.board.panel = self._cell.board.panel | {"depletion": so_far}
        self._cell.show(depletion_sheet(so_far))

    def _power_w(self, values: dict[str, float]) -> float:
        total_w = 0.0
        for (current, voltage), nominal_v in zip(self._pairs, self._nominal_v, strict=False):
            measured_v = values.get(voltage, math.nan)
            total_w += values[current] * (nominal_v if math.isnan(measured_v) else measured_v)
        return total_w

    def _fresh(self, device: str) -> list[tuple[float, dict[str, float]]]:
        """Each sound sample with the time since the one before."""
        acquirer, found = self._cell.devices[device].acquirer, []
        for time_s, values in acquirer.since(self._seen_s[device]):
            if not math.isnan(sum(values[name] for name in acquirer.driver.VITAL)):
                found.append((min(time_s - self._seen_s[device], acquirer.stale_s), values))
                self._seen_s[device] = time_s
        return found
