"""Makes the shipped vehicles' settings for the simulated cell, by running their coastdowns."""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cellctl.config.files import SHIPPED, shipped_names


def main() -> None:
    with tempfile.TemporaryDirectory() as home:

        def coast(job: tuple[str, str]) -> None:
            options = ["--vehicle", job[0], "--rules", job[1], "--out", f"{home}/shipped-{'-'.join(job)}.h5"]
            command = [sys.executable, "-m", "cellctl", "run", "coastdown", "--speed", "max", *options]
            subprocess.run(command, env=os.environ | {"CELLCTL_HOME": home}, check=True, stdin=subprocess.DEVNULL)

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(coast, [(name, rules) for name in shipped_names("vehicles") for rules in ("gtr15", "r83")]))
        shutil.rmtree(SHIPPED / "settings")
        shutil.copytree(Path(home) / "settings", SHIPPED / "settings")


if __name__ == "__main__":
    main()
