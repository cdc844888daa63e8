import json
import shutil

import pytest
import zmq

from cellctl import Client, InputError, NoAnswerError, ServiceError, evaluate
from cellctl.service.security import create_keys
from tests.support import cellctl, status, wait_for


def watch_until(client, condition, **options):
    return wait_for(lambda: condition(state := client.watch(**options)) and state)


def confirm_start(client):
    client.confirm(watch_until(client, lambda state: state["run"]["prompt"])["run"]["prompt"]["number"])


def test_one_test_after_another(serve, home):
    with Client(serve("--speed", "100", "--driver", "robot").address) as client:
        for vehicle in ("petrol", "diesel"):
            name = client.start(vehicle=vehicle, cycle="short")
            confirm_start(client)
            results = watch_until(client, lambda state: "results" in state)["results"]
            assert results["outcome"] == "valid"
            assert (results["alarms"], status(results, "data.obd")) == ([], "pass")
            assert results == evaluate(home / "runs" / name)
        assert len(client.request("runs")["runs"]) == 2


def test_a_script_leaves_the_cell_free_for_the_next(serve):
    address = serve("--speed", "100").address
    with Client(address) as first:
        first.start(cycle="short")
    with Client(address) as second:
        assert second.watch()["controller"] is None


def test_a_late_display_gets_the_whole_state(serve):
    address = serve("--speed", "30").address
    with Client(address) as early, Client(address) as late:
        early.start()
        confirm_start(early)
        first = watch_until(early, lambda state: len(state["run"].get("driven_kmh", ())) > 300)["run"]
        state = late.watch(channels=["dyno/speed_kmh"])
        assert state["run"]["driven_kmh"][: len(first["driven_kmh"])] == first["driven_kmh"]
        assert state["run"]["events"][: len(first["events"])] == first["events"]
        assert state["run"]["cycle"] == first["cycle"]
        assert len(state["channels"]["dyno/speed_kmh"]) > 100


def test_one_console_controls_and_any_may_abort(serve):
    address = serve("--speed", "5").address
    with Client(address) as first, Client(address) as second:
        with pytest.raises(ServiceError, match="Take control first"):
            first.request("start", setup={})
        first.start()
        prompt = watch_until(first, lambda state: state["run"]["prompt"])["run"]["prompt"]["number"]
        for refused in (second.start, lambda: second.confirm(prompt)):
            with pytest.raises(ServiceError, match="Another console"):
                refused()
        second.abort("From elsewhere")
        assert watch_until(second, lambda state: "results" in state)["results"]["abort_reason"] == "From elsewhere"
        watch_until(second, lambda state: state["controller"] is None)  # the first has fallen silent
        second.request("take_control")


@pytest.mark.parametrize(("setup", "shown"), [({}, False), ({"practice": True}, True), ({"rules": "r83"}, True)])
def test_the_aid_is_not_even_sent_what_the_driver_may_not_see(serve, setup, shown):
    with Client(serve("--speed", "20", "--driver", "sloppy").address) as client:
        client.start(**setup)
        confirm_start(client)
        run = watch_until(client, lambda state: state["run"]["instruction"] == "drive", view="aid")["run"]
    assert ("band" in run) == shown
    assert not run.keys() & {"excursions", "events", "alarms", "iwr_pct"}


def test_bad_requests_get_an_error_and_the_service_goes_on(serve):
    address = serve().address
    with zmq.Context() as context, context.socket(zmq.DEALER) as raw:
        raw.linger, raw.rcvtimeo = 0, 30_000
        raw.connect(f"tcp://{address}")
        for data in (b"", b"\x80\x04K\x01.", b"[]", b'{"op": "fly"}', b'{"op": "confirm"}', b"[" * 60000, b" " * 70000):
            raw.send(data)
            assert json.loads(raw.recv())["error"]
        for _ in range(2000):  # a display that asks and never reads
            raw.send(b'{"op": "watch"}')
        with Client(address) as client:
            assert client.watch()["state"] == "idle"
            with pytest.raises(ServiceError, match="no run"):
                client.request("run", name="../console.ini")


def test_other_addresses_need_keys():
    done = cellctl("serve", "--listen", "0.0.0.0:0")
    assert (done.returncode, "needs --keys" in done.stderr) == (2, True)


def test_only_clients_with_a_known_key_get_in(serve, tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    assert cellctl("keys", ours).returncode == 0
    create_keys(theirs)
    with pytest.raises(InputError, match="already holds keys"):
        create_keys(ours)
    shutil.copy(ours / "cell.key", theirs)
    address = serve("--keys", ours).address
    with Client(address, ours) as client:
        assert client.watch()["simulated"]
    for keys in (None, theirs):
        with Client(address, keys, timeout_s=0.5) as client, pytest.raises(NoAnswerError):
            client.watch()
