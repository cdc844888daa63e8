"""A Modbus register map as named points."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from drivers.agenda import Agenda
from drivers.base import RefusedError, Values
from drivers.modbus import Framing, ModbusClient
from drivers.modbus_blocks import Block, Codec, Layout, plan_reads
from drivers.modbus_profile import Expected, ModbusProfile, Register, Write
from drivers.points import Points
from drivers.profile import Arguments, Conditional
from drivers.transport import Transport

_RTU_OVERHEAD_BYTES = 13  # a read's request, and its reply less the data


class ModbusPoints(Points):
    profile: ModbusProfile

    def __init__(
        self, profile: ModbusProfile, transport: Transport, framing: Framing, unit: int, agenda: Agenda | None = None
    ) -> None:
        super().__init__(profile, transport, agenda)
        self._client = ModbusClient(transport, framing, unit)
        self._blocks = plan_reads(profile.readings, profile)
        self._settings = {name: Codec(item, profile.word_order) for name, item in profile.settings.items()}
        self._expected = {
            id(each): plan_reads({"": each}, profile) for each in (*profile.identify.values(), *profile.expect.values())
        }
        self._unreadable = dict(profile.write_only)  # what each such word holds, by our own writes
        self._beats: dict[tuple[object, ...], int] = {}  # the last value of each toggle and counter

    def read_back(self, names: Iterable[str]) -> Values:
        settings = self.profile.settings
        return self._read(plan_reads({name: settings[name].echo or settings[name] for name in names}, self.profile))

    def resolution(self, setting: str) -> float:
        written = self.profile.settings[setting]
        steps = [abs(each.scale) for each in (written, written.echo) if each and each.type[0] != "f"]
        return max([super().resolution(setting), *steps])

    def fits(self, setting: str, value: float) -> bool:
        try:
            self._settings[setting].encode(value)
        except RefusedError:
            return False
        return True

    def traffic(self) -> tuple[int, int]:
        requests = len(self._blocks) + bool(self.profile.expect)
        data = sum(2 * block.count if block.function > 2 else (block.count + 7) // 8 for block in self._blocks)
        return requests, requests * _RTU_OVERHEAD_BYTES + data

    def _get_in_step(self) -> str:
        first = self._blocks[0]
        lengths = {block.count if first.function > 2 else (block.count + 7) // 8 for block in self._blocks}
        length = next(n for n in itertools.count(1) if n not in lengths)
        self._client.get_in_step(first.address, length if first.function > 2 else 8 * length, first.function)
        if self._client.echoes is None and self.profile.setup and not self.profile.identify:  # before the first write
            self._client.read(first.address, first.count, first.function)
        return self.profile.name

    def _read_all(self) -> Values:
        return self._read(self._blocks)

    def _read(self, blocks: list[Block]) -> Values:
        values: Values = {}
        for block in blocks:
            block.decode(self._client.read(block.address, block.count, block.function), values)
        return values

    def _read_one(self, register: Register) -> float:
        return self._read(plan_reads({"": register}, self.profile))[""]

    def _writes(self, settings: Mapping[str, float]) -> Iterable[Callable[[], object]]:
        codecs = [(self._settings[name], value) for name, value in settings.items()]
        return [partial(self._write, codec.register.address, codec.encode(value)) for codec, value in codecs]

    def _write(self, address: int, registers: bytes) -> None:
        self._client.write(address, registers, self.profile.only_function_16)

    def _send(self, step: Write, arguments: Arguments) -> None:
        assert step.address is not None
        place = (step.table, step.address, step.bit)
        layout = Layout(
            step.type if step.bit is None else f"u{step.type[1:]}", step.word_order or self.profile.word_order
        )
        word = 0 if step.bit is None else self._word_at(step.address, layout)
        raw = self._raw_of(step, arguments, self._beats.get(place, 0) if step.bit is None else word >> step.bit)
        whole = raw if step.bit is None else word & ~((2**step.bits - 1) << step.bit) | int(raw) << step.bit
        if step.table == "coil":
            self._client.write_coil(step.address, bool(raw))
        else:
            self._write(step.address, layout.pack(whole))
            if step.address in self._unreadable:
                self._unreadable[step.address] = int(whole)
        self._beats[place] = int(raw)

    def _word_at(self, address: int, layout: Layout) -> int:
        """Read anew for each write, since the device or its panel may change the other bits."""
        if address in self._unreadable:
            return self._unreadable[address]
        return int(layout.unpack(self._client.read(address, layout.size // 2)))

    def _raw_of(self, step: Write, arguments: Arguments, last: int) -> float:
        if not isinstance(step.value, str):
            return step.value or 0
        if step.value in ("toggle", "count"):
            signed = step.type[0] == "i" and step.bit is None
            return (last + 1) % (2 if step.value == "toggle" else 1 << step.width - signed)
        given = arguments.get(step.value[1:-1])
        try:
            raw = float(str(given)) / step.scale
            raw = raw if step.type[0] == "f" else round(raw)
        except (ValueError, OverflowError):
            raise RefusedError(f"{step.value} must be a number for register {step.address}, not {given!r}") from None
        if not step.fits(raw):
            raise RefusedError(f"{given} does not fit register {step.address}")
        return raw

    def _parts_of_query(self, name: str) -> Sequence[Conditional]:
        return self.profile.queries.get(name, ())

    def _rehearse(self, step: Conditional, arguments: Arguments) -> None:
        if isinstance(step, Write):
            self._raw_of(step, arguments, 0)

    def _query(self, name: str, arguments: Arguments) -> list[str]:
        return [f"{self._read_one(each):.7g}" for each in self.profile.queries[name] if each.applies(arguments)]

    def _mismatch(self, expected: Expected) -> str | None:
        found = self._read(self._expected[id(expected)])[""]
        agrees = math.isclose(found, expected.equals, rel_tol=1e-6 if expected.type[0] == "f" else 1e-12)
        return None if agrees else f"reads {found:.10g}, not {expected.equals:.10g}"
