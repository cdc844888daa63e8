"""The same with the dynamometer at 100 Hz, and 500 more channels at 20 Hz."""

from pathlib import Path

from benchmarks.peers import SIMULATED_CELL, compare


def main(folder: Path) -> None:
    readings = "".join(f'channel_{index} = {{ address = {2 * index}, type = "f32" }}\n' for index in range(500))
    (folder / "bank.toml").write_text(f'kind = "extra"\nname = "Bank"\nprotocol = "modbus"\n[readings]\n{readings}')
    cell = SIMULATED_CELL.replace('"dyno-modbus"', '"dyno-modbus", rate_hz = 100')
    compare(folder, cell + '\n[extra.bank]\nprofile = "bank.toml"\nrate_hz = 20\n')
