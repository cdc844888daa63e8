"""The examples of docs/extending.md."""

import pytest
from cellctl.evaluation.verdict import JUDGES
from cellctl.procedures.catalogue import PROCEDURES
from examples.fuel_scale import FuelScale
from examples.motoring_force import judge_motoring
from examples.steady_speed import steady_speed

from cellctl.sdk.procedure import Procedure
from drivers.base import ProtocolError
from tests.drivers.transcript import conversation
from tests.support import simulate


def test_the_procedure(tmp_path, monkeypatch):
    monkeypatch.setitem(PROCEDURES, "steady", Procedure("Motor at a steady speed", steady_speed))
    monkeypatch.setitem(JUDGES, "steady", judge_motoring)
    results = simulate(tmp_path / "a.h5", procedure="steady")
    a, b, c = results["truth"]["vehicle_loss"]
    assert results["outcome"] == "valid"
    assert results["motoring_force_n"] == pytest.approx(a + 50 * b + 2500 * c, abs=12)  # and the cold bearings
    assert results["truth"]["at_end"]["braked"]


def test_the_driver():
    with conversation([b"W\r\n", b"1234", b".5 g\r\n"], [b"W\r\n", b"OVERLOAD\r\n"]) as transport:
        scale = FuelScale(transport)
        assert scale.poll() == {"fuel_kg": 1.2345}
        with pytest.raises(ProtocolError, match="not a weight"):
            scale.poll()
