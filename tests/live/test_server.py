import contextlib
import http.client
import json
import socket

import pytest
from commands import EXAMPLES, nearfar, until

from nearfar.errors import InputError
from nearfar.live import server
from nearfar.live.page import live_page
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.messages import Event, ObjectiveSet, RobotStatus, Status

MISSION = load_mission({"team": {"layout": "grid", "count": 2}, "connectivity": {"rule": "1--2", "distance": 0.4}})


@pytest.fixture
def page():
    with live_page(MISSION, "0") as page:
        yield page


@contextlib.contextmanager
def asked(page, method, path, token=None, **headers):
    with contextlib.closing(http.client.HTTPConnection(*page.server.server_address, timeout=30)) as connection:
        connection.request(method, f"{path}?token={page.server.token if token is None else token}", headers=headers)
        with connection.getresponse() as response:
            yield response


def status_at(t, ballast=""):
    robots = [RobotStatus(name, "moving", at, None, 0, 0.02, ()) for name, at in (("1", (0, 0)), ("2", (0.3, 0.4)))]
    events = (Event(t, "note", None, ballast),)
    return Status(0, "", t, 0.0, 0, False, tuple(robots), ((0, 1),), events, objectives=ObjectiveSet(("connectivity",)))


def updates(response):
    return (json.loads(line[6:]) for line in response if line.startswith(b"data: "))


@pytest.mark.parametrize(
    "wrong",
    [
        {"token": ""},
        {"token": "%C3%A9"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "["},
    ],
    ids=str,
)
def test_a_request_without_the_token_or_from_another_site_is_refused(page, wrong):
    for method, path in (("GET", "/"), ("GET", "/events"), ("POST", "/stop"), ("POST", "/resume")):
        with asked(page, method, path, **wrong) as response:
            assert response.status == 403
    assert page.orders() == []


def test_orders_are_taken_by_post_alone_and_passed_on_once_in_order(page):
    for method, path, status in (("GET", "/stop", 404), ("POST", "/resume", 202), ("POST", "/stop", 202)):
        with asked(page, method, path, Host="localhost:8080", Origin="http://localhost:8080") as response:  # a tunnel
            assert response.status == status
    assert page.orders() == ["resume", "stop"]
    assert page.orders() == []


def test_the_page_is_on_loopback_and_may_not_be_framed(page):
    assert page.server.server_address[0] == "127.0.0.1"
    with asked(page, "GET", "/") as response:
        assert response.status == 200
        assert response.headers["Content-Security-Policy"] == "frame-ancestors 'none'"


async def test_a_viewer_that_never_reads_holds_up_neither_the_launcher_nor_another_viewer(page, monkeypatch):
    monkeypatch.setattr(server._Handler, "timeout", None)  # so that anything that waits for it waits for ever
    with asked(page, "GET", "/events"):
        page.show(status_at(1.0, "x" * 20_000_000), 1.0)  # more than any socket's buffers hold
        with asked(page, "GET", "/events") as other:
            seen = updates(other)
            assert next(seen)["snapshot"]["elapsed"] == 1.0
            for k in range(10_000):
                page.show(status_at(2.0 + k), 2.0 + k)
            newest = next(update["snapshot"] for update in seen if update["snapshot"]["elapsed"] == 10_001)
            assert newest["margins"]["separation"] == {
                "distance": 0.5,
                "limit": 0.15,
                "between": ["1", "2"],
                "broken": False,
                "hidden": False,
                "term": "",
            }
            assert newest["margins"]["connectivity"]["broken"]
            with asked(page, "POST", "/stop"):
                assert page.orders() == ["stop"]
            page.end("Over.")
            assert list(seen)[-1]["farewell"] == "Over."
        await until(lambda: len(page.server.streams) == 1)  # the deaf one is still stuck in its write
    await until(lambda: not page.server.streams)


def test_a_port_in_use_is_refused_before_the_run_has_a_folder(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = nearfar("run", EXAMPLES / "paper-safety.yaml", "--page", port, "--out", tmp_path / "out", status=2)
    assert f"--page {port}: cannot listen there" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_name_that_means_loopback_here_is_refused(monkeypatch):
    bind = socket.socket.bind
    monkeypatch.setattr(socket.socket, "bind", lambda self, address: bind(self, ("127.0.1.1", address[1])))
    with pytest.raises(InputError, match=r"lab1 means 127\.0\.1\.1"), live_page(MISSION, "lab1:0"):
        pass


@pytest.mark.parametrize("address", ["", "localhost", "70000", "127.0.0.1:-1"])
def test_a_page_address_with_no_usable_port_is_refused(address):
    with pytest.raises(InputError, match="Write PORT or HOST:PORT"), live_page(MISSION, address):
        pass
