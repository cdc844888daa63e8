"""The same with the dynamometer at 100 Hz, and 500 more channels at 20 Hz."""

from pathlib import Path

from benchmarks.peers import compare
from cellctl.config.files import SHIPPED


def main(folder: Path) -> None:
    readings = "".join(f'channel_{index} = {{ address = {2 * index}, type = "f32" }}\n' for index in range(500))
    (folder / "bank.toml").write_text(f'kind = "extra"\nname = "Bank"\nprotocol = "modbus"\n[readings]\n{readings}')
    cell = (SHIPPED / "cells" / "simulated.toml").read_text().replace('"dyno-modbus"', '"dyno-modbus", rate_hz = 100')
    (folder / "cell.toml").write_text(cell + '\n[extra.bank]\nprofile = "bank.toml"\nrate_hz = 20\n')
    compare(folder, str(folder / "cell.toml"))
