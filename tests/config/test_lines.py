import pytest

from cellctl.catalogue.cell_file import load_cell
from cellctl.config.lines import shared_lines
from cellctl.errors import InputError


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        ('cvs = { profile = "cvs-ak"', 'analyser = { profile = "analyser-ak"', []),
        (
            'mains = { profile = "mains-modbus"',
            'ambient = { profile = "ambient-comet", unit = 2',
            [["ambient", "mains"]],
        ),
    ],
)
def test_a_server_is_one_line_only_for_numbered_units(tmp_path, first, second, shared):
    place = ', port = "socket://127.0.0.1:7700" }\n'
    (tmp_path / "cell.toml").write_text(f'name = "Ours"\n[devices]\n{first}{place}{second}{place}', "utf-8")
    assert [list(users) for users in shared_lines(load_cell(str(tmp_path / "cell.toml")).file)] == shared


def test_a_profiles_link_gives_way_to_the_cell_file(tmp_path):
    text = 'name = "Ours"\n[devices]\nbalance = { profile = "balance-sartorius", port = "COM1", framing = "7E1" }'
    (tmp_path / "cell.toml").write_text(text, "utf-8")
    entry = load_cell(str(tmp_path / "cell.toml")).file.entries()["balance"]
    assert (entry.framing, entry.rtscts) == ("7E1", True)


@pytest.mark.parametrize(
    ("line", "hint"), [("supervisor_rate_hz = 20,5", "decimal point"), ("due = 31.12.2030", "2030-12-31")]
)
def test_a_number_or_a_date_as_people_write_it_gets_a_hint(tmp_path, line, hint):
    (tmp_path / "cell.toml").write_text(f'name = "Ours"\n{line}\n', "utf-8")
    with pytest.raises(InputError, match=hint):
        load_cell(str(tmp_path / "cell.toml"))
