import datetime

import openpyxl
import pytest

from cellctl.errors import InputError
from cellctl.logs.read import read_log
from cellctl.tables import limits


def read(tmp_path, text, encoding="utf-8", unit=None, **chosen):
    path = tmp_path / "log.csv"
    path.write_bytes(text.encode(encoding))
    log = read_log(path, unit, chosen)
    return log.time_s["dyno"].tolist(), log.channels["dyno"]["speed_kmh"].tolist()


CLEAN = (pytest.approx([0, 0.5, 1]), pytest.approx([0, 1.5, 36]))


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_kmh\n0,0\n0.5,1.5\n1,36\n",
        "Zeit [s];Rollengeschwindigkeit [km/h]\r\n0;0\r\n0,5;1,5\r\n1;36\r\n",
        "Vitesse (km/h)\tTemps (s)\r0\t0\r1,5\t0,5\r36\t1\r",
        'TIME,SPEED KPH\n"0","0"\n"0,5","1,5"\n"1","36"\n',
        "Time [s]   Speed [km/h]\n 0    0\n 0,5  1,5\n 1   36\n",
        'Cell 2, test 14\nMass,1700,kg\n\ntime,speed\ns,km/h\n0,0\n# a "note\n\n0.5,1.5\n,\n1,36',
        "# t [ms], v [km/h]\n0, 0\n500, 1.5\n1000, 36\n",
        "Time;Speed [km/h];Engine speed [rpm];Target speed [km/h]\n23:59:59,5;0;800;0\n00:00:00;1,5;900;2\n"
        "00:00:00,5;36;1.000;35\n",
        "timestamp,speed_m_s\n2024-03-01T10:00:00Z,0\n2024-03-01T10:00:00.5Z,0.41666667\n2024-03-01T10:00:01Z,10\n",
        "time_s,speed_kmh\n-,-\n0,0\n0.5,1.5\n1,36\n",
        "sep=;\ntime [s];speed [km/h];;\n0;0;;\n0.5;1.5;;\n1;36;;\n",
    ],
)
def test_files_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert read(tmp_path, "Temps [s];Vitesse réelle [km/h]\n0;0\n0,5;1,5\n1;36\n", encoding) == CLEAN


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    times = (datetime.time(9), datetime.time(9, 0, 0, 500_000), datetime.time(9, 0, 1))
    for row in (["A title"], [], ["Time", "Speed [km/h]"], *zip(times, (0, 1.5, 36), strict=True)):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx", None, {})
    assert (log.time_s["dyno"].tolist(), log.channels["dyno"]["speed_kmh"].tolist()) == CLEAN


def test_grouped_thousands(tmp_path):
    assert read(tmp_path, "t [s];v [km/h]\n999,5;0\n1.000;0\n1 000,5;0\n1.001,5;0\n")[0] == [
        999.5,
        1000,
        1000.5,
        1001.5,
    ]


def test_columns_by_number_and_name(tmp_path):
    assert read(tmp_path, "0,9,0\n0.5,9,1.5\n1,9,36\n", unit="kmh", time="1", speed="3") == CLEAN
    assert read(tmp_path, "t,front speed kmh,rear speed kmh\n0,9,0\n0.5,9,1.5\n1,9,36\n", speed="Rear speed") == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,0\n1,1\n", "states no unit. Give it with --speed-unit"),
        ("time,front speed kmh,rear speed kmh\n0,0,0\n1,1,1\n", "could each be the speed.*--column speed="),
        ("time,speed_kmh\n0,0\n1,fast\n2,1\n", r"row 3, column 2 \(speed_kmh\): 'fast' is not a number"),
        ("time,speed_kmh\n#DIV/0!,0\n1,1\n2,1\n", "row 2, column 1"),
        ("time,speed_kmh\n0,oops\n1,1\n2,1\n", "row 2, column 2"),
        ("time,speed_kmh\n0,0\n2,1\n1,1\n", "row 4.*does not increase"),
        ("time,speed_kmh\n0,0\n1,1\n2,1,5\n3,1\n", "row 4 has 3 cells"),
        ("time,speed_kmh\n0,0,0,0\n0,1,1,5\n0,2,2,5\n", "does not increase|decimal commas"),
        ("time;speed_kmh\n1;1,234\n2;1,456\n", "decimal mark or a thousands mark"),
        ("time,speed [furlongs]\n0,0\n1,1\n", "not a unit of speed"),
        ("0,1,2\n1,1,2\n", "3 columns and no header"),
        ("just some words\n", "no table"),
        ("\x89PNG\0\0\0\x0dIHDR", "not a text file"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_option_that_contradicts_the_header(tmp_path):
    with pytest.raises(InputError, match="is in mph, but kmh was given"):
        read(tmp_path, "time,speed [mph]\n0,0\n1,1\n", unit="kmh")


def test_limits(tmp_path):
    with pytest.raises(InputError, match="rows, which is the limit"):
        read(tmp_path, "0,0\n" * (limits.MAX_ROWS + 1))
    with pytest.raises(InputError, match="columns, which is the limit"):
        read(tmp_path, ("0," * limits.MAX_COLUMNS + "0\n") * 2)


@pytest.mark.parametrize("end", [",", ""])
def test_an_empty_last_column_shifts_no_title(tmp_path, end):
    (tmp_path / "log.csv").write_text(f"Time[s],Phase,Speed[km/h],Force[N],SOC[%]\n0,1,20,300{end}\n1,1,21,310{end}\n")
    assert read_log(tmp_path / "log.csv", None, {}).channels["dyno"]["speed_kmh"].tolist() == [20, 21]
