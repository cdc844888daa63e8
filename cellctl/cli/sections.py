"""Tables for the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl.chassis.road_load import FoundLoad, TrackLoad
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk.sheets import Sheet


def print_sheet(sheet: Sheet, figures: bool = True) -> None:
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(sheet.headings):
        made.add_column(Text(heading), justify="right" if index and figures else "left", overflow="fold")
    for row in sheet.rows:
        made.add_row(*map(Text, row))
    Console(highlight=False).print(made, *(Text(f" {note}.") for note in sheet.notes), sep="\n")


def print_road_load(found: FoundLoad) -> None:
    """The coefficients are in the form that a vehicle file takes."""
    print(f"# {found.vehicle}, by the {found.method} method")
    if isinstance(found, TrackLoad):
        gates = zip(found.reference_speeds_kmh, found.forces_n, found.precision_pct, strict=True)
        rows = [(f"{speed:g}", f"{force:.1f}", f"{precision:.2f}") for speed, force, precision in gates]
        print_sheet(Sheet("", ("km/h", found.heading("forces_n"), found.heading("precision_pct")), rows))
    print("[road_load]", *(f"{key} = {found.text(key)}" for key in RoadLoad._fields), sep="\n")
    print("# {} lbf, {} lbf/mph, {} lbf/mph²".format(*map(found.text, ("a_lbf", "b_lbf_per_mph", "c_lbf_per_mph2"))))
    if found.inertia_kg is not None:
        print(f"# Inertia {found.inertia_kg:g} kg")
    columns = [f"The {text}" for text in found.columns] if isinstance(found, TrackLoad) else []
    for note in (*columns, *(found.notes or ())):
        print(f"# {' '.join(note.split())}.")
