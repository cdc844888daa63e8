"""The lab that a report comes from."""

import sys
from typing import NamedTuple

from cellctl.config.lab import Lab, load_lab, logo_of
from cellctl.errors import InputError
from cellctl.runfile.run import Run


class Letterhead(NamedTuple):
    name: str
    address: str
    logo: str  # a data URI


def letterhead_of(run: Run) -> Letterhead:
    """That of the lab which made the test, as its file has it. A fault in the settings does not cost the report."""
    lab, logo = Lab(), ""
    try:
        lab = load_lab()
        if run.attributes.get("lab", lab.name) == lab.name:
            logo = logo_of(lab)
    except InputError as error:
        print(f"{error} The report is made without it.", file=sys.stderr)
    return Letterhead(run.attributes.get("lab", lab.name), run.attributes.get("lab_address", lab.address), logo)
