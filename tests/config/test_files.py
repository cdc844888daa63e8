import pytest

from cellctl.catalogue.cell_file import load_cell
from cellctl.config.files import SHIPPED, shipped_names
from cellctl.config.rules import load_rules
from cellctl.config.vehicle import load_vehicle
from cellctl.errors import InputError

PETROL = (SHIPPED / "vehicles" / "petrol.toml").read_text()


@pytest.mark.parametrize(("folder", "load"), [("vehicles", load_vehicle), ("rules", load_rules), ("cells", load_cell)])
def test_every_shipped_file_loads(folder, load):
    assert [load(name) for name in shipped_names(folder)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_notepad_saves_it(tmp_path, encoding):
    path = tmp_path / "car.toml"
    path.write_text(PETROL.replace("Compact", "Coupé"), encoding=encoding, newline="\r\n")
    assert load_vehicle(str(path)).name == "Coupé petrol car"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("test_mass_kg", "test_mas_kg", "test_mas_kg: unknown key. Did you mean 'test_mass_kg'"),
        ("test_mass_kg = 1480", "test_mass_kg = -5", "test_mass_kg: must be greater"),
        ("test_mass_kg = 1480", "test_mass_kg = nan", "test_mass_kg: must be a finite"),
        ("test_mass_kg = 1480", "test_mass_kg = 900", "less than running_order_mass_kg"),
        ("126.0, 68.5", "68.5, 126.0", "gearbox.rpm_per_kmh: the ratios must fall"),
        ("f0_n = 118.0", 'f0_n = 118.0\ncategory = "M"', "road_load.category: unknown key. It belongs at the top"),
        ("test_mass_kg", "idle_rpm = 750\ntest_mass_kg", r"idle_rpm: unknown key. It belongs under \[engine\]"),
        ("f0_n = 118.0", "f0_n = 118,0", "not valid TOML.*line 12"),
    ],
)
def test_errors_name_the_key(tmp_path, old, new, message):
    path = tmp_path / "car.toml"
    path.write_text(PETROL.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_vehicle(str(path))


def test_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'petrol'"):
        load_vehicle("petrl")


def test_extended_rules_take_their_own_name(tmp_path):
    path = tmp_path / "strict.toml"
    path.write_text('extends = "gtr15"\n[indices]\nrmsse_below_kmh = 0.8\n')
    rules = load_rules(str(path))
    assert (rules.name, rules.indices.rmsse_below_kmh, rules.indices.iwr_pct) == ("strict", 0.8, (-2, 4))
