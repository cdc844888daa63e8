"""The options that scripts may give to any procedure, whether it heeds them or not. Nothing is added here."""

from typing import NamedTuple


class Released(NamedTuple):
    flag: str
    json_type: str
    default: object = None


RELEASED = {
    "vehicle": Released("--vehicle", "string", "petrol"),
    "cycle": Released("--cycle", "string"),
    "rules": Released("--rules", "string", "gtr15"),
    "cycle_unit": Released("--cycle-unit", "string"),
    "cycle_columns": Released("--cycle-column", "object", {}),
    "variant": Released("--variant", "string", "full"),
    "downscale": Released("--downscale", "number"),
    "cap_kmh": Released("--cap", "number"),
    "gears": Released("--gears", "string"),
    "driver": Released("--driver-name", "string", ""),
    "odometer_km": Released("--odometer", "number"),
    "driving_mode": Released("--driving-mode", "string", ""),
    "tyre_pressure_kpa": Released("--tyre-pressure", "number"),
    "practice": Released("--practice", "boolean", False),
    "table_load": Released("--table-load", "boolean", False),
    "method": Released("--method", "string", "fixed"),
    "accelerate_by": Released("--accelerate-by", "string"),
    "max_runs": Released("--max-runs", "integer", 10),
    "warm": Released("--warm", "boolean", False),
    "soak_h": Released("--soak-hours", "number"),
    "oil_temperature_c": Released("--oil-temperature", "number"),
    "coolant_temperature_c": Released("--coolant-temperature", "number"),
    "cvs_flow_m3_min": Released("--cvs-flow", "number"),
    "range_method": Released("--range-method", "string"),
    "constant_speed_kmh": Released("--constant-speed", "number"),
    "constant_km": Released("--constant-km", "number"),
    "sustaining": Released("--sustaining", "string"),
}
# Of `cellctl run` itself, so no option may take them.
RUN_FLAGS = "--cell --out --force --json --strict --speed --seed --driver --fault --listen --keys --help".split()  # noqa: SIM905
