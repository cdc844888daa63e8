"""Where a lab's code is loaded from, and what becomes of code that does not load."""

import sys

import pytest

from cellctl import InputError
from cellctl.catalogue.cell_file import load_cell
from cellctl.catalogue.procedures import added_procedures, all_procedures, code_of, find_procedure
from tests.catalogue.lab import copy_examples, put, scale_lab
from tests.support import ROOT, SHORT_CYCLE, cellctl, cellctl_json

SHIPPED = {"drive", "coastdown", "dyno-check", "type1", "range", "by-hand", "by-hand-empty"}
SMALL = """
from cellctl.sdk import *

class Found(Result):
    count: int = 0

class Own(Options):
    times: int = 1

SMALL = Procedure("small", "Small", options=Own, steps=lambda cell, plan: [], judge=None, results=Found)
"""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (("count: int = 0", "count: int ="), "line 5 of small.py: SyntaxError"),
        (("from cellctl.sdk import *", "import no_such_library"), "line 2 of small.py: ModuleNotFoundError"),
        (("from cellctl.sdk import *", "raise SystemExit(3)"), "SystemExit: 3"),
        (("from cellctl.sdk import *", "input()"), "EOFError"),
        (("from cellctl.sdk import *", "while True:\n    pass"), "still loading after 1 s"),
        (("SMALL = Procedure", "SMALL = lambda: Procedure"), "declares no Procedure"),
        (('"small"', '"type1"'), "the name 'type1' is taken"),
        (('"small"', '"../small"'), "is no name for a procedure"),
        (("count: int", "outcome: int"), "the key 'outcome' is one of cellctl's own"),
        (("count: int", "count: Run"), "Unable to generate pydantic-core schema"),
        (("times: int", "speed: int"), "--speed is taken"),
        (("class Own", "class Done(Event):\n    KIND = 'test_complete'\nclass Own"), "is one of cellctl's own"),
        (("class Own", "class Done(Event):\n    time_s: float\nclass Own"), "has its time_s already"),
        (("results=Found", "results=dict"), "results: must derive from Result"),
        (("Own(Options)", "Own(Model)"), "options: must derive from Options"),
    ],
)
def test_a_broken_file_is_named_once_and_the_rest_load(home, monkeypatch, changes, words):
    monkeypatch.setattr("cellctl.catalogue.loading._LOADING_S", 1.0 if "loading" in words else 30.0)
    copy_examples(home)
    put(home, "procedures/small.py", SMALL, *changes)
    (message,) = added_procedures().trouble
    assert message.startswith(f"{home / 'procedures' / 'small.py'}: is not used.")
    assert words in message
    assert "\n" not in message
    assert all_procedures().keys() == SHIPPED | {"steady"}
    with pytest.raises(InputError, match=r"(?s)Unknown procedure 'small'.*small\.py: is not used"):
        find_procedure("small")


@pytest.mark.parametrize(
    ("line", "refused"),
    [
        ("outer(cell)", True),
        ("inner()", True),
        ("Sequence().method()", True),
        ("yield outer(cell)", True),
        ("if not outer(cell): return", True),
        ("yield from outer(cell)", False),
        ("later = outer(cell)", False),
        ("makes_one(cell)", False),
        ("cell.outer()", False),
    ],
)
def test_a_forgotten_yield_from_before_the_labs_own_steps(home, line, refused):
    steps = f"""
def outer(cell):
    def inner():
        yield
    {line}
    yield

def makes_one(cell):
    def made():
        yield
    return made()

class Sequence:
    def method(self):
        yield
"""
    put(home, "procedures/small.py", steps + SMALL)
    assert [
        message.endswith("in line 5 of small.py lacks `yield from`.") for message in added_procedures().trouble
    ] == ([True] if refused else [])


def test_a_shipped_test_runs_beside_broken_code(tmp_path, home):
    put(home, "procedures/bad.py", "print('hello')\n1 / 0")
    put(home, "drivers/worse.py", "def")
    options = ("--cycle", SHORT_CYCLE, "--speed", "max", "--listen", "127.0.0.1:0", "--json")
    done = cellctl("run", "drive", "--driver", "robot", *options)
    assert (done.returncode, done.stderr.count("bad.py: is not used"), done.stdout[0]) == (0, 1, "{")
    assert done.stderr.count("worse.py: is not used") == 1


def test_of_two_copies_neither_is_used(home):
    put(home, "procedures/small.py", SMALL)
    put(home, "procedures/small - Copy.py", SMALL)
    (message,) = added_procedures().trouble
    assert "small - Copy.py and " in message
    assert "small" not in all_procedures()


@pytest.mark.parametrize(
    ("changed", "counts"),
    [
        ("procedures/small/inner.py", True),
        ("procedures/_helper.py", True),
        ("drivers/_limits.py", True),
        ("procedures/_other.py", False),
    ],
)
def test_the_hash_covers_a_folder_and_all_that_it_imports(tmp_path, monkeypatch, changed, counts):
    files = {
        "procedures/small/declaration.py": f"from .._helper import B\n{SMALL}",
        "procedures/small/inner.py": "A = 1",
        "procedures/_helper.py": "B = 1\ndef later():\n    from cellctl_lab.drivers import _limits",
        "drivers/_limits.py": "C = 1",
        "procedures/_other.py": "D = 1",
    }
    hashes = []
    for name, texts in (("before", files), ("after", files | {changed: files[changed] + "\nE = 2"})):
        monkeypatch.setenv("CELLCTL_HOME", str(tmp_path / name))
        for path, text in texts.items():
            put(tmp_path / name, path, text)
        assert added_procedures().trouble == []
        hashes.append(code_of(find_procedure("small")).sha256)
    assert (hashes[0] != hashes[1]) == counts


def test_nothing_is_loaded_from_elsewhere(tmp_path, home, monkeypatch):
    for place in ("small.py", "vehicles/small.py", "procedures/.small.py", "procedures/small.py.txt"):
        put(home, place, SMALL)
    put(tmp_path, "procedures/small.py", SMALL)
    monkeypatch.chdir(tmp_path)
    assert all_procedures().keys() == SHIPPED


def test_entry_points(tmp_path, monkeypatch):
    put(tmp_path, "site/acme_tests.py", SMALL)
    put(tmp_path, "site/acme-1.2.dist-info/METADATA", "Metadata-Version: 2.1\nName: acme\nVersion: 1.2\n")
    points = "[cellctl.procedures]\nsmall = acme_tests:SMALL\nlost = acme_lost:X\n"
    points += "[cellctl.drivers]\nscale = examples.drivers.fuel_scale\n"
    put(tmp_path, "site/acme-1.2.dist-info/entry_points.txt", points)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.delitem(sys.modules, "acme_tests", raising=False)
    assert code_of(find_procedure("small")).source == "acme 1.2"
    (message,) = added_procedures().trouble
    assert message.startswith("The entry point 'lost' of acme 1.2: is not used.")
    put(tmp_path, "cell.toml", 'name = "A"\n[devices]\nfuel_scale = { port = "COM7" }')
    assert load_cell(str(tmp_path / "cell.toml")).file.entries()["fuel_scale"].port == "COM7"


def test_a_cell_that_names_a_broken_or_misspelt_driver(home):
    scale_lab(home)
    put(home, "drivers/valve.py", "import no_such_library")
    put(home, "cells/a.toml", 'name = "A"\n[devices]\nvalve = { port = "COM7" }')
    with pytest.raises(InputError, match=r"(?s)devices.valve: unknown key.*valve\.py: is not used"):
        load_cell("a")
    put(home, "cells/b.toml", 'name = "B"\n[devices]\nfuel_scal = { port = "COM7" }')
    with pytest.raises(InputError, match="Did you mean 'fuel_scale'"):
        load_cell("b")
    assert load_cell("scale").file.entries().keys() == {"fuel_scale"}


def test_a_labs_own_balance_goes_before_the_shipped_one(home, tmp_path):
    (home / "drivers").mkdir(parents=True)
    driver = (ROOT / "examples" / "drivers" / "fuel_scale.py").read_text("utf-8")
    (home / "drivers" / "balance.py").write_text(driver.replace('"fuel_scale"', '"balance"'), "utf-8")
    (tmp_path / "cell.toml").write_text('name = "Ours"\nsimulator = "built-in"\ndevices.balance = {}', "utf-8")
    status, found = cellctl_json("probe", "--cell", tmp_path / "cell.toml")
    assert (status, "fuel_kg" in found["devices"]["balance"]["values"]) == (0, True)
