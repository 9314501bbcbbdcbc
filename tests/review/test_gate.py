from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from cpdflow import InputError
from cpdflow.review import gate, server
from tests.fleet.plant import Jumps, Plant, stepped

TOKEN = "a" * 20


@pytest.mark.parametrize(
    ("host", "url", "users", "words"),
    [
        ("0.0.0.0", None, None, "--users"),
        ("", None, None, "--users"),
        ("127.0.0.1", "https://review.invalid", None, "--users"),
        ("0.0.0.0", None, Path("users"), "--url"),
        ("0.0.0.0", "review.invalid", Path("users"), "an address such as"),
    ],
)
def test_no_other_address_without_authentication(host, url, users, words):
    with pytest.raises(InputError, match=words):
        gate.check_exposure(host, url, users)


@pytest.mark.parametrize("text", ["", "planner short", TOKEN, f"one {TOKEN}\ntwo {TOKEN}"])
def test_a_bad_list_of_users_is_refused(tmp_path, text):
    (tmp_path / "users").write_text(text)
    with pytest.raises(InputError, match=r"line|no user"):
        gate.read_users(tmp_path / "users")


def test_behind_a_proxy_a_verdict_is_stored_under_the_tokens_owner(tmp_path, monkeypatch):
    monkeypatch.setattr("cpdflow.events.detect", Jumps())
    plant = Plant(tmp_path)
    plant.write(stepped(300, [100]).reset_index(drop=True))
    plant.run()
    (tmp_path / "users").write_text(f"# The workshop\nnight shift  {TOKEN}\n")
    url = "https://review.invalid"
    entry = gate.Gate(gate.read_users(tmp_path / "users"), "127.0.0.1", 1, url)
    http = TestClient(server.standalone_app(plant.config, entry), url)  # in this process
    login = http.get("/", params={"token": TOKEN}, headers={"Accept": "text/html"})
    assert (login.status_code, "Secure" in login.history[0].headers["Set-Cookie"]) == (200, True)
    headers = {"Origin": url, "X-Cpdflow-Review": "1"}
    added = http.post("/events", json={"machine": "P1", "time": "200"}, headers=headers).json()
    assert (added["time"], added["verdict"]["by"]) == (200, "night shift")
    drawn = http.get("/figure", params={"name": "P1", "start": 10.5, "end": 20}).json()
    assert drawn["data"][-2]["x"] == list(range(9, 21))


def test_a_port_that_is_taken_is_explained():
    with server.listen("127.0.0.1", 0) as taken, pytest.raises(InputError, match="--port"):
        server.listen(*taken.getsockname())
