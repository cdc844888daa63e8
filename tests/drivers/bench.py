"""A driver on a profile that is written in the test, with a clock that the test moves."""

import tomllib

from cellctl.config.files import validate
from cellctl.runtime.acquisition import Acquirer
from drivers.agenda import Agenda
from drivers.ak_points import AkPoints
from drivers.modbus_points import ModbusPoints
from drivers.protocols import PROTOCOLS
from drivers.text_points import TextPoints


def written(protocol, text, kind="extra"):
    return validate(PROTOCOLS[protocol], {"kind": kind, "name": "it", "protocol": protocol, **tomllib.loads(text)}, "p")


class Clock:
    def __init__(self):
        self.now_s = 0.0
        self.agenda = Agenda(lambda: self.now_s, self.wait)

    def wait(self, duration_s):
        self.now_s += duration_s

    def points(self, profile, link):
        if profile.protocol == "modbus":
            return ModbusPoints(profile, link, "rtu", 1, self.agenda)
        return {"ak": AkPoints, "text": TextPoints}[profile.protocol](profile, link, self.agenda)

    def acquirer(self, driver):
        acquirer = Acquirer("it", driver, 10, lambda: self.now_s, self.agenda)
        acquirer.connect()
        return acquirer

    def steps(self, acquirer, count):
        for _ in range(count):
            self.now_s = round(self.now_s + 0.1, 6)
            acquirer.step()
