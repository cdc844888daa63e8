"""Tables for the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl.presentation.driving import coefficients
from cellctl.presentation.sheet import STATUSES, Results, Sheet


def table(sheet: Sheet, figures: bool = True) -> Table:
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(sheet.headings):
        made.add_column(Text(heading), justify="right" if index and figures else "left", overflow="fold")
    for row in sheet.rows:
        made.add_row(*map(Text, row))
    return made


def print_road_load(found: Results) -> None:
    """The coefficients are in the form that a vehicle file takes."""
    print(f"# {found['vehicle']}, by the {found['method']} method")
    if "forces_n" in found:
        columns = zip(found["reference_speeds_kmh"], found["forces_n"], found["precision_pct"], strict=True)
        rows = [(f"{speed:g}", f"{force:.1f}", f"{precision:.2f}") for speed, force, precision in columns]
        Console().print(table(Sheet("", ("km/h", "Measured force, N", "Precision, %"), [*rows])))
    keys = ("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2")
    print("[road_load]", *map("{} = {}".format, keys, coefficients([found[key] for key in keys])), sep="\n")
    print("# {a_lbf:.3f} lbf, {b_lbf_per_mph:.5f} lbf/mph, {c_lbf_per_mph2:.6f} lbf/mph²".format(**found))
    if "inertia_kg" in found:
        print(f"# Inertia {found['inertia_kg']:g} kg")
    for note in found.get("notes", ()):
        print(f"# {note}.")


def print_coefficient(found: Results) -> None:
    """In the form that a vehicle file takes."""
    rows = [(run["run"], f"{run['change_wh_km']:+.2f}", f"{run['co2_g_km']:.2f}") for run in found["runs"]]
    Console().print(table(Sheet("", ("Run", "Battery, Wh/km", "CO2, g/km"), [*rows])))
    for check in found["checks"]:
        print(f"# {STATUSES[check['status']]}: {check['message']} ({check['clause']})")
    print("[factors]", f"k_co2 = {found['k_co2']}", sep="\n")
    print(f"# k_co2_phases = {found['k_co2_phases']}  # only where each phase meets these criteria too")
    if found["applied"]:
        print("# Each run has been amended with k_co2.")
