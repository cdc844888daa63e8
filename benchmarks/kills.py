"""100 real-time runs, each killed at a random moment and then recovered."""

import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.kills import kill_and_recover


def main(folder: Path) -> None:
    def one(index: int) -> tuple[str, float]:
        (folder / str(index)).mkdir()
        return kill_and_recover(folder / str(index), random.Random(index).uniform(0, 15))

    with ThreadPoolExecutor(5) as pool:
        outcomes, lost_s = zip(*pool.map(one, range(100)), strict=True)
    print(f"  {outcomes.count('aborted')} of 100 files open in h5py, marked aborted; at most {max(lost_s):.2f} s lost")
