"""The options of a test on rollers."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.config.applicable import Departure
from cellctl.sdk import Flag, Options, Source
from cellctl.sdk.options import OF_THE_MOMENT, Text

Variant = Literal["full", "three-phase", "city"]
Celsius = Annotated[float | None, Field(ge=-50, le=200)]


class Setup(Options):
    vehicle: Annotated[Source | None, Flag("--vehicle", "The vehicle.", "NAME|FILE")] = "petrol"
    cycle: Annotated[Source | None, Flag("--cycle", "The cycle. Default: the vehicle's own.", "NAME|FILE")] = None
    rules: Annotated[Source, Flag("--rules", "The rule set.", "NAME|FILE")] = "gtr15"
    cycle_unit: Annotated[Text | None, Flag("--cycle-unit", "For a cycle file that states none.", "kmh|mph|m/s")] = None
    cycle_columns: Annotated[
        dict[Text, Text], Flag("--cycle-column", "A column of the cycle file, as in speed=4.", "KEY=COLUMN")
    ] = {}
    cycle_sheet: Annotated[Text | None, Flag("--cycle-sheet", "Of a workbook with several cycles.", "NAME")] = None
    variant: Annotated[Variant, Flag("--variant", "Which phases of the WLTC.")] = "full"
    downscale: Annotated[
        float | None, Field(ge=0, lt=1), Flag("--downscale", "In place of the computed downscaling factor.", "F")
    ] = None
    cap_kmh: Annotated[
        float | None, Field(ge=0, le=500), Flag("--cap", "In place of the vehicle's top speed; 0 for no cap.", "KMH")
    ] = None
    gears: Annotated[Source | None, Flag("--gears", "The lab's own table of time, gear and clutch.", "FILE")] = None
    driver: Annotated[Text, Flag("--driver-name", "The driver's name, for the record.")] = ""
    odometer_km: Annotated[float | None, Field(ge=0, le=10_000_000), Flag("--odometer", "For the record.", "KM")] = None
    driving_mode: Annotated[  # GTR 15 Annex 6 §2.6.6
        Text, Field(title="Driving mode"), Flag("--driving-mode", "The vehicle's selectable mode, for the record.")
    ] = ""
    tyre_pressure_kpa: Annotated[  # §2.4.5
        float | None,
        Field(ge=100, le=900, title="Tyre pressure, kPa"),
        Flag("--tyre-pressure", "For the record.", "KPA"),
    ] = None
    practice: Annotated[bool, Flag("--practice", "Show the driver the tolerance band.")] = False
    table_load: Annotated[
        bool, Field(title="Load from R83 Table 3"), Flag("--table-load", "R83: set the load from Table 3.")
    ] = False

    def departure(self) -> Departure | None:
        """From the prescribed cycle, where the options alone show it."""
        return None


class ColdSetup(Setup):
    """Of a test that begins with a soaked vehicle."""

    soak_h: Annotated[
        float | None,
        Field(ge=0, le=10_000, title="Soak so far, h", json_schema_extra=OF_THE_MOMENT),
        Flag("--soak-hours", "If no earlier run tells it."),
    ] = None
    oil_temperature_c: Annotated[
        Celsius,
        Field(title="Oil, °C", json_schema_extra=OF_THE_MOMENT),
        Flag("--oil-temperature", "In place of OBD's.", "°C"),
    ] = None
    coolant_temperature_c: Annotated[
        Celsius,
        Field(title="Coolant, °C", json_schema_extra=OF_THE_MOMENT),
        Flag("--coolant-temperature", "In place of OBD's.", "°C"),
    ] = None
