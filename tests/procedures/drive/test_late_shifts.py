import numpy as np
import pytest

from tests.support import check, simulate


@pytest.mark.parametrize("late_s", [0, 2])
def test_late_shifts_are_reported(tmp_path, late_s):
    rows = [
        f"{t},{np.interp(t, [0, 5, 35, 50, 70], [0, 0, 60, 60, 0])},{np.digitize(t, [4, 16, 25]) * (t < 60)}"
        for t in range(73)
    ]
    (tmp_path / "cycle.csv").write_text("time_s,speed_kmh,gear\n" + "\n".join(rows))

    def dawdle(station):
        driver = station.simulator.cell.plant.driver
        if 25 - 1 < station.run.cell.now_s() - station.run.cell.board.cue.start_s < 25 + late_s and late_s:
            driver._gears = [2] * len(driver._gears)

    results = simulate(tmp_path / "run.h5", cycle=str(tmp_path / "cycle.csv"), each_tick=dawdle)
    missed = results["trace"]["missed_shifts"]
    assert [(shift["time_s"], shift["gear"]) for shift in missed] == ([(25, 3)] if late_s else [])
    assert check(results, "gears.shifts")["status"] == ("not_checked" if late_s else "pass")
    assert all(2 <= shift["off_s"] <= 2.6 for shift in missed)
