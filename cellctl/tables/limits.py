"""What is refused at once. A log of 24 hours with 200 columns at 10 Hz lies within all of them."""

from pathlib import Path

from cellctl.errors import InputError

MAX_BYTES = 3_000_000_000
MAX_ROWS = 1_100_000
MAX_COLUMNS = 1000  # of a table, and the most that are kept of a file of channels
MAX_CHANNELS = 50_000  # of an MDF or TDMS file
MAX_SAMPLES = 20_000_000  # of one of its channels
MAX_VALUES = 400_000_000  # of all that are kept
MAX_XLS_BYTES = 200_000_000  # it is read whole
HEAD_ROWS = 1500  # the table must begin within these


def over_the_limit(path: Path, limit: int, things: str) -> InputError:
    return InputError(f"{path}: has more than {limit:,} {things}, which is the limit.")
