"""The VIN and the faults that a vehicle reports."""

import pytest

from cellctl.chassis.judging.diagnostics import diagnostics
from cellctl.chassis.results import Ecu
from tests.stand_in import FAIL, OPEN, PASS, StandIn, by_id, event, plan_of, verdict

VIN, OTHER = "SMLCELLCTL0000001", "SMLCELLCTL0000002"
SOUND = {"status": {"lamp": False, "code_count": 0, "ready": {}}, "stored_codes": [], "pending_codes": []}


def judged(vin=VIN, **scans):
    events = [event(0, "diagnostics", stage=stage, ecus=ecus) for stage, ecus in scans.items()]
    found, checks = diagnostics(StandIn(events=events), plan_of(vin=vin))
    assert found == {stage: {name: Ecu(**ecu) for name, ecu in ecus.items()} for stage, ecus in scans.items()}
    return by_id(checks)


@pytest.mark.parametrize(
    ("in_file", "read", "status", "words"),
    [
        (VIN, [VIN, None], PASS, VIN),
        (VIN, [OTHER], FAIL, f"reports the VIN {OTHER}"),
        (VIN, [VIN, OTHER], FAIL, f"{VIN}, {OTHER}"),
        (VIN, [None], OPEN, "No VIN was read"),
        (None, [VIN], OPEN, "file has no VIN"),
    ],
)
def test_every_vin_that_is_read_is_the_vehicle_files(in_file, read, status, words):
    check = judged(in_file, before={f"7e{8 + index}": {"vin": vin} for index, vin in enumerate(read)})["obd.vin"]
    assert (check.status, words in check.message) == (status, True)


def test_a_vehicle_is_free_of_faults_only_if_it_was_read_before_and_after():
    assert verdict(judged(before={"7e8": SOUND}, after={"7e8": SOUND})["obd.faults"]) == (PASS, 0, 0)
    assert judged(before={"7e8": SOUND})["obd.faults"].status == OPEN
    assert judged(before={}, after={"7e8": SOUND})["obd.faults"].status == OPEN


def test_the_lamp_and_codes_are_left_to_the_authority():
    lamp_on = {"lamp": True, "code_count": 1, "ready": {}}
    faulty = {"status": lamp_on, "stored_codes": ["P0301"], "pending_codes": ["P0420"]}
    check = judged(before={"7e8": SOUND}, after={"7e8": faulty})["obd.faults"]
    assert check.status == OPEN
    assert check.message.endswith("faults: 7e8 after: lamp on, 7e8 after: P0301, 7e8 after: P0420")


def test_six_faults_are_named():
    check = judged(before={"7e8": {"stored_codes": [f"P030{index}" for index in range(1, 8)]}})["obd.faults"]
    assert check.message.endswith("P0306 and 1 more")
