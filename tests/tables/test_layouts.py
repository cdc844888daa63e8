"""One log in generated layouts, among decoys in three languages. It reads as the clean file does, or is refused."""

import csv
import io
import random
import re
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

from cellctl import InputError
from cellctl.config.cycles import load_cycle
from cellctl.logs.columns import Purpose
from cellctl.logs.read import read_log
from cellctl.logs.start import repeats_cycle
from tests.support import DATA

CYCLE = load_cycle(str(DATA / "files" / "town.csv"))
TIME_S, SPEED_KMH = np.loadtxt(DATA / "files" / "good.csv", delimiter=",", skiprows=1).T
TARGET_KMH = np.interp(TIME_S, CYCLE.time_s, CYCLE.speed_kmh)
ROOM_C = 23 + TIME_S / 100
PURPOSE = Purpose(is_target=lambda speed: repeats_cycle(speed, CYCLE))
SEEDS = 400

# Some names in each list are unknown to cellctl on purpose.
NAMES = {
    "en": {
        "time": ["Time", "Elapsed time", "t", "Timestamp", "Test_Time"],
        "speed": ["Speed", "Roller", "Dyno_Spd", "Actual speed", "VehicleSpeed", "v_act", "CH7", "Achieved"],
        "room": ["Ambient", "Cell temperature", "Room_Temp", "AmbTemp", "Probe 4"],
        "target": ["Demand speed", "Target", "Speed setpoint", "v_ref", "Pace speed", "Guide", "Drive trace"],
        "other speed": ["Fan speed", "OBD speed", "Wheel speed FL", "Upper limit", "Belt speed", "GPS speed"],
        "other temperature": ["Water Temp", "Dilution air temp", "Oil temperature", "Chiller temp", "Tyre"],
        "other": [
            ("Engine load", "pc"),
            ("Lat acc", "g"),
            ("Heading", "deg"),
            ("Injection time", "ms"),
            ("Height", "m"),
        ],
        "summary": ["Min", "Max", "Average"],
    },
    "fr": {
        "time": ["Temps", "Temps écoulé", "Heure"],
        "speed": ["Vitesse", "Vitesse rouleau", "Vitesse réelle", "Vitesse mesurée", "Banc", "Voie 7"],
        "room": ["Température cellule", "Temp. ambiante", "Ambiante"],
        "target": ["Consigne", "Vitesse consigne", "Vitesse demandée", "Vitesse à suivre", "Vitesse théorique"],
        "other speed": ["Vitesse ventilateur", "Vitesse du vent", "Vitesse roue", "Vitesse tapis"],
        "other temperature": ["Température eau", "Température huile", "Temp. air de dilution", "Température bac"],
        "other": [("Couple", "daNm"), ("Débit", "l/h"), ("Temps d'injection", "ms"), ("Altitude", "m")],
        "summary": ["Minimum", "Moyenne", "Total"],
    },
    "de": {
        "time": ["Zeit", "Messzeit", "Uhrzeit"],
        "speed": ["Geschwindigkeit", "Istgeschwindigkeit", "Rollengeschw.", "v_ist", "vRolle", "Kanal 7"],
        "room": ["Umgebungstemperatur", "Raumtemperatur", "T_Zelle", "Prüfstandstemperatur"],
        "target": ["Sollgeschwindigkeit", "v_soll", "Vorgabe", "Wunschgeschwindigkeit", "Führungsgeschwindigkeit"],
        "other speed": ["Gebläsegeschwindigkeit", "Radgeschwindigkeit", "v_Luft", "Bandgeschwindigkeit"],
        "other temperature": ["Kühlwassertemperatur", "Öltemperatur", "Verdünnungslufttemperatur", "Badtemperatur"],
        "other": [("Moment", "Nm"), ("Lambda", "-"), ("Einspritzzeit", "ms"), ("Höhe", "m")],
        "summary": ["Min", "Mittelwert", "Summe"],
    },
}
TITLES = [
    ["Test cell 2"],
    ["Monday", "3", "February", "2025", "10:14:20", "Logger 4", "Release 2"],
    ["Mass", "1700", "kg"],
    ["Road load", "130", "1", "3"],
    ["Start time", "10:14:20"],
    ["2025", "14"],
    ["Operator", "Max"],
    ["# exported by the logger"],
    [],
]
CLOCKS = ["{}", "2025-02-03 {}", "03-Feb-2025 {}", "3 févr. 2025 {}", "Feb 3, 2025 {}", "03.02.2025 {}"]


class Channel(NamedTuple):
    role: str
    name: str
    unit: str
    values: list


def channels(rng, names):
    time = Channel("time", rng.choice(names["time"]), "s", list(TIME_S))
    if rng.random() < 0.25:
        form = rng.choice(CLOCKS)
        clocks = [form.format(f"10:{14 + int(s) // 60}:{s % 60:06.3f}") for s in TIME_S]
        time = time._replace(unit="", values=clocks)
    made = [
        Channel("speed", rng.choice(names["speed"]), "km/h", list(SPEED_KMH)),
        Channel("room", rng.choice(names["room"]), "°C", list(ROOM_C)),
    ]
    for role, unit, values in (
        ("target", "km/h", TARGET_KMH),
        ("other speed", "km/h", SPEED_KMH * 0.99 + 0.1),
        ("other temperature", "°C", 24 + TIME_S / 200),
    ):
        made += [Channel(role, name, unit, list(values)) for name in rng.sample(names[role], rng.randint(0, 2))]
    for name, unit in rng.sample(names["other"], rng.randint(0, 3)):
        made.append(Channel("other", name, unit, [rng.uniform(1, 9) for _ in range(rng.choice([1201, 300]))]))
    rng.shuffle(made)
    made.insert(rng.choice([0, 0, 0, rng.randint(0, len(made))]), time)
    return made


def rows_of(rng, made, names):
    style = rng.choice(["[]", "()", "row", "row and source", "source and row", "keys"])
    titles, units = [each.name for each in made], [each.unit for each in made]
    sources = [rng.choice(["Logger", "Sensor", "AI"]) for _ in made]
    header = {
        "row": [titles, units],
        "row and source": [titles, units, sources],
        "source and row": [titles, sources, units],
    }
    if style not in header:
        left, right = "[]" if style == "keys" else style
        header[style] = [[f"{each.name} {left}{each.unit}{right}" if each.unit else each.name for each in made]]
        header[style] += [[f"k{n}x" for n in range(len(made))]] if style == "keys" else []
    data = [[each.values[n] if n < len(each.values) else "" for each in made] for n in range(len(TIME_S))]
    summary = [[label, *(rng.uniform(0, 99) for _ in made[1:])] for label in names["summary"]]
    for _ in range(rng.choice([0, 0, 3])):
        at = rng.randrange(len(data))
        data.insert(at, data[at])
    if rng.random() < 0.15:
        data[600:600] = header[style]
    above, below = (summary if rng.random() < 0.2 else [] for _ in range(2))
    end = rng.choice([[], [], [["End of data"]], [["Phase", "Distance"], [1.0, 1.07]]])
    return [*rng.sample(TITLES, rng.randint(0, 4)), *header[style], *above, *data, *below, *end]


def write(rng, rows, folder):
    if rng.random() < 0.03:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "log.xlsx")
        return folder / "log.xlsx"
    separator = rng.choice(",;\t")
    mark = "." if separator == "," else rng.choice(".,")
    text = io.StringIO()
    cells = ([cell if isinstance(cell, str) else f"{cell:.4f}".replace(".", mark) for cell in row] for row in rows)
    csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n", "\r"])).writerows(cells)
    (folder / "log.csv").write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return folder / "log.csv"


def read_or_take_advice(path, made):
    """Whether it was read without help. A refusal must be about the speed, and its option must settle it."""
    try:
        log, unaided = read_log(path, None, {}, purpose=PURPOSE), True
    except InputError as error:
        assert re.search(r"--column speed=", str(error))  # noqa: PT017  a refusal is allowed, not expected
        number = 1 + [each.role for each in made].index("speed")
        log, unaided = read_log(path, None, {"speed": str(number)}, purpose=PURPOSE), False
    np.testing.assert_allclose(log.speed, (TIME_S, SPEED_KMH), atol=1e-6)
    if "ambient" in log.channels:
        np.testing.assert_allclose(log.channels["ambient"]["temperature_c"], ROOM_C, atol=1e-3)
    return unaided, "ambient" in log.channels


@pytest.mark.parametrize("part", range(4))
def test_a_log_is_never_judged_on_a_decoy(tmp_path, part):
    outcomes = []
    for seed in range(part, SEEDS, 4):
        rng = random.Random(seed)
        names = NAMES[rng.choice(list(NAMES))]
        made = channels(rng, names)
        try:
            outcomes.append(read_or_take_advice(write(rng, rows_of(rng, made, names), tmp_path), made))
        except Exception as error:
            raise AssertionError(f"seed {seed}: {[each[:3] for each in made]}") from error
    unaided, with_room = np.mean(outcomes, axis=0)
    assert unaided > 0.7  # refusing everything would be safe too
    assert with_room > 0.8
