import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

NAMES = (
    *(
        "peers",
        "headroom",
        "wltc",
        "virtual_time",
        "start_up",
        "scaling",
        "formats",
        "ten_hours",
        "aid",
        "console",
    ),  # speed and memory
    *("accuracy", "coastdowns", "pulse_wheel", "kills", "mutations"),
)


def main() -> None:
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["CELLCTL_HOME"] = folder
            module.main(Path(folder))


if __name__ == "__main__":
    main()
