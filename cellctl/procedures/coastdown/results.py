"""The results of a coastdown."""

from collections.abc import Sequence
from typing import Annotated

from cellctl.chassis.results import Coefficient, Inertia, RunTime, Speed
from cellctl.regulation import coastdown as rule
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Quantity, Result

ForceError = Annotated[float, Quantity("Error", "N", decimals=1, signed=True, clause="GTR 15 Annex 4 §8.1.3.4")]


class OneCoastdown(Result):
    set: list[Coefficient]
    measured: list[Coefficient] | None
    forces_n: list[Annotated[float, Quantity("Force", "N", decimals=1)]]
    errors_n: list[ForceError] | None
    rejected: str | None
    start_s: RunTime | None = None
    end_s: RunTime | None = None


class Coastdowns(Result):
    """The same while they are made, and in the results."""

    target: list[Coefficient]
    set: list[Coefficient] | None
    tolerance_n: Annotated[float, Quantity("Tolerance", "N", decimals=1)]
    reference_speeds_kmh: list[Speed]
    runs: list[OneCoastdown]
    verification: list[OneCoastdown]


class Setting(Coastdowns):
    method: str
    inertia_kg: Inertia
    effective_mass_kg: Inertia


class CoastdownResults(Result):
    trace: None
    road_load: Setting


def coastdowns_so_far(
    target: RoadLoad,
    speeds_kmh: Floats,
    tolerance_n: float,
    runs: Sequence[rule.Coastdown],
    verification: Sequence[rule.Coastdown],
    final: RoadLoad | None,
) -> Coastdowns:
    def entry(run: rule.Coastdown) -> OneCoastdown:
        return OneCoastdown(
            set=list(run.setting),
            measured=list(run.measured) if run.measured else None,
            forces_n=run.forces_n.tolist(),
            errors_n=run.errors_n(target, speeds_kmh).tolist() if run.measured else None,
            rejected=run.rejected,
        )

    return Coastdowns(
        target=list(target),
        set=list(final) if final else None,
        tolerance_n=tolerance_n,
        reference_speeds_kmh=speeds_kmh.tolist(),
        runs=[entry(run) for run in runs],
        verification=[entry(run) for run in verification],
    )
