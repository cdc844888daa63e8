"""Whatever bytes arrive, in whatever pieces: a value or a typed error, and never a hang."""

import contextlib
import json
from collections import deque
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from cellctl.catalogue.procedures import make_plan
from cellctl.errors import InputError
from cellctl.runfile.journal import MAGIC, JournalReader, Record
from cellctl.sdk.plan import Plan
from cellctl.service.messages import MODELS, Request, decode, parse_request
from drivers.ak import AkClient
from drivers.ak_points import AkPoints
from drivers.base import DeviceError
from drivers.modbus import ModbusClient
from drivers.obd import Obd
from drivers.obd_info import ITEMS
from drivers.obd_pids import decode_current_data
from tests.drivers.transcript import Transcript, ak, profile, rtu

many = settings(max_examples=300)


class Noise(Transcript):
    def __init__(self, pieces):
        self.pieces = deque(piece for piece in pieces if piece)

    def send(self, data):
        pass


class NoisyBus(Noise):
    def receive(self, timeout_s):
        return (*self.pieces.popleft(), 0.0) if self.pieces and timeout_s else None


def in_pieces(data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [data[a:b] for a, b in pairwise(edges)]


cuts = st.lists(st.integers(0, 1000), max_size=8)
ak_like = st.lists(
    st.sampled_from([b"\x02 ", b"\x03", b"AKON ", b"???? ", b"0 ", b"7 ", b"#", b"1e999 ", b"BS ", b"\xff"])
)


@many
@given(st.one_of(st.binary(), ak_like.map(b"".join)), cuts)
def test_ak(data, cuts):
    with contextlib.suppress(DeviceError):
        assert len(AkPoints(profile("analyser-ak"), Noise(in_pieces(data, cuts))).read()) == 6


@given(cuts)
def test_good_replies_in_any_pieces(cuts):
    assert AkClient(Noise(in_pieces(ak("AKON 0 412.5"), cuts))).ask("AKON K1")[2] == ["412.5"]
    assert ModbusClient(Noise(in_pieces(rtu("01 03 02 1237"), cuts)), "rtu", 1).read(3, 1) == b"\x12\x37"


@many
@given(st.sampled_from([b"", b"\x01\x03", b"\x00\x01\x00\x00\x00"]), st.binary(), cuts, st.sampled_from(["tcp", "rtu"]))
def test_modbus(start, data, cuts, framing):
    with contextlib.suppress(DeviceError):
        assert len(ModbusClient(Noise(in_pieces(start + data, cuts)), framing, 1).read(0, 2)) == 4


starts = st.sampled_from([b"", b"\x06\x41\x00", b"\x10\x0a\x41", b"\x21", b"\x03\x7f\x01", b"\x04\x41\x0c"])
frames = st.builds(
    lambda *frame: frame,
    st.sampled_from([0x7E8, 0x7E9, 0x123]),
    st.builds(lambda a, b: (a + b)[:8], starts, st.binary(max_size=8)),
)


@many
@given(st.lists(frames, max_size=30))
def test_iso_tp_and_obd(frames):
    obd = Obd(NoisyBus([(0x7E8, bytes.fromhex("064100be3fa81200")), *frames]), 0.05)
    with contextlib.suppress(DeviceError):
        obd.connect()
        obd._transport.pieces.extend(frames)
        assert all(isinstance(value, float | int) for value in obd.poll().values())


@many
@given(st.binary(max_size=60))
def test_obd_messages(message):
    for decoder in (decode_current_data, *(each for _, each in ITEMS.values())):
        with contextlib.suppress(DeviceError):
            assert decoder(message) is not None


@many
@given(st.integers(0, 400), st.binary(max_size=40))
def test_journal(tmp_path_factory, keep, rubbish):
    records = [Record({"type": "samples", "names": ["v"]}, bytes(16 * count)) for count in range(4)]
    path = tmp_path_factory.getbasetemp() / "any.journal"
    path.write_bytes((MAGIC + b"".join(record.encode() for record in records))[:keep] + rubbish)
    with contextlib.suppress(InputError):
        read = list(JournalReader(path))
        assert read == records[: len(read)]


values = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=5,
)
fields = st.sampled_from(sorted({name for model in MODELS.values() for name in model.model_fields}))
requests = st.builds(
    lambda op, rest: json.dumps({**rest, "op": op}).encode(),
    st.sampled_from(sorted(MODELS)),
    st.dictionaries(fields, values, max_size=3),
)


@many
@given(st.binary() | requests)
def test_service(data):
    with contextlib.suppress(InputError):
        request = parse_request(decode(data))
        assert isinstance(request, Request)
        if hasattr(request, "setup"):  # it is validated when the request is carried out
            assert isinstance(make_plan(request.setup), Plan)
