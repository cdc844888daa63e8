import csv

from tests.support import cellctl_json, plan_for


def test_the_table_that_is_written_reads_back(tmp_path):
    table, plot = tmp_path / "cycle.csv", tmp_path / "cycle.png"
    status, facts = cellctl_json("cycle", "--downscale", 0.1, "--out", table, "--plot", plot)
    assert (status, facts["class"], facts["downscale"]) == (0, "3b", 0.1)
    assert facts["max_speed_kmh"] == 124.2  # 60.0 + 0.9 × (131.3 − 60.0)
    assert next(csv.reader(table.read_text().splitlines())) == ["time_s", "speed_kmh", "phase", "gear", "clutch"]
    assert plot.read_bytes().startswith(b"\x89PNG")
    original = plan_for(downscale=0.1).cycle.to_dict() | {"name": "cycle", "derivation": None}
    assert plan_for(cycle=str(table)).cycle.to_dict() | {"derivation": None} == original
