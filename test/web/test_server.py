"""The web server answers only whom it should, over real sockets on loopback."""

import http.client
import json
import socket
from contextlib import ExitStack, closing
from functools import partial
from urllib.parse import urlsplit

import pytest

pytest.importorskip("aiohttp", reason="needs the 'live' extra")

from aoi_planner import InputError
from aoi_planner.web import access, limits, server
from aoi_planner.web.board import Board
from aoi_planner.web.commands import VehicleCommand
from aoi_planner.web.settings import ViewSettings
from support.processes import wait_for

PAUSE = {"action": "pause", "name": ""}


class Served:
    def __init__(self, is_stuck=False, **settings):
        self.board, self.commands, self.waiting = Board(), [], []
        self.board.post("plan", {"id": "secret"})

        def forward(function):
            return (
                (lambda *it: self.waiting.append(partial(function, *it))) if is_stuck else function
            )

        settings = ViewSettings(port=0, **settings)
        self.server = server.WebServer(settings, self.board, self.commands.append, forward)
        url = urlsplit(self.server.url)
        self.port, self.token = url.port, url.query.removeprefix("token=")
        self.with_token = {"Authorization": f"Bearer {self.token}"}

    def ask(self, method, path, body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(
                method, path, body, {k.replace("_", "-"): v for k, v in headers.items()}
            )
            self.reply = connection.getresponse()
            self.body = self.reply.read()
            return self.reply.status

    def command(self, entry, **headers):
        return self.ask("POST", "/command", json.dumps(entry), **{**self.with_token, **headers})

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), timeout=60)


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(**options):
            served = Served(**options)
            stack.callback(served.server.close)
            return served

        yield start


def test_by_default_it_only_shows_and_only_on_loopback(serve):
    served = serve()
    assert served.server.url == f"http://127.0.0.1:{served.port}/"
    assert served.ask("GET", "/") == 200
    policy = served.reply.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert served.ask("GET", "/state") == 200 and not json.loads(served.body)["may_control"]
    assert served.command(PAUSE, Authorization=f"Bearer {served.server._access.token}") == 403
    assert not served.commands


def test_control_needs_the_token_which_each_start_makes_anew(serve):
    served, other = serve(control=True), serve(control=True)
    for wrong in ("", "Bearer ", f"Bearer {other.token}", "Bearer \xe9"):
        assert served.command(PAUSE, Authorization=wrong) == 401
    assert served.ask("POST", f"/command?token={served.token}", json.dumps(PAUSE)) == 401
    assert not served.commands
    assert served.command(PAUSE) == 200 and served.commands == [VehicleCommand("pause", "")]


def test_on_any_other_address_viewing_needs_the_token_too(serve, monkeypatch):
    assert not any(map(access.is_loopback, ("0.0.0.0", "::", "192.0.2.7", "", "laptop")))
    monkeypatch.setattr(access, "is_loopback", lambda address: False)  # The test stays on loopback.
    served = serve()
    assert [served.ask("GET", path) for path in ("/", "/state", "/?token=guess")] == [401] * 3
    assert served.ask("GET", f"/?token={served.token}") == 200
    assert served.ask("GET", "/state", **served.with_token) == 200 and b"secret" in served.body


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "localhost.evil.example:8080"},
        {"Host": "evil.example@localhost"},
        {"Host": "192.0.2.7"},
        {"Host": "["},
        {"Origin": "http://evil.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(serve, headers):
    served = serve(control=True)
    assert served.ask("GET", "/state", **served.with_token, **headers) in (400, 403)
    assert served.command(PAUSE, **headers) in (400, 403)
    assert not served.commands
    own = f"localhost:{served.port}"
    assert served.command(PAUSE, Host=own, Origin=f"http://{own}") == 200


@pytest.mark.parametrize("method", ["GET", "HEAD", "PUT", "OPTIONS"])
def test_only_a_post_changes_anything(serve, method):
    served = serve(control=True)
    assert (
        served.ask(method, "/command?action=pause", json.dumps(PAUSE), **served.with_token) == 405
    )
    assert not served.commands and not served.reply.getheader("Access-Control-Allow-Origin")


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ([], "needs an action"),
        ({"action": "start", "name": ""}, "confirmed"),
        ({"action": ["start"], "name": ""}, "no such action"),
        ({"action": "add", "name": " ", "lat": 1, "lon": 1}, "needs a name"),
        ({"action": "add", "name": "a\0", "lat": 1, "lon": 1}, "needs a name"),
        ({"action": "move", "name": "server", "lat": 1, "lon": 1}, "server's name"),
        ({"action": "move", "name": "a", "lat": float("nan"), "lon": 1}, "needs a latitude"),
        ({"action": "move", "name": "a", "lat": "47", "lon": 1}, "needs a latitude"),
        ({"action": "move", "name": "a", "lat": 91, "lon": 1}, "latitude 91"),
    ],
)
def test_a_bad_command_is_refused_with_its_cause(serve, entry, cause):
    served = serve(control=True)
    assert served.command(entry) == 400 and cause in served.body.decode()
    assert not served.commands


def test_the_size_of_a_request_is_limited(serve, monkeypatch):
    served = serve(control=True)
    assert served.command({**PAUSE, "padding": "x" * 50_000}) == 413
    with served.connect() as connection, pytest.raises(OSError):
        connection.sendall(b"GET / HTTP/1.1\r\n")
        for _ in range(1000):
            connection.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 2000)
    monkeypatch.setattr(limits, "CONNECTION_S", 1)
    with pytest.raises(OSError):
        served.command(PAUSE, **{f"X{k}": "x" * 4000 for k in range(10)})
    assert not served.commands


def test_a_flood_is_slowed_down_but_does_not_block_the_operators_pause(serve, monkeypatch):
    monkeypatch.setattr(server, "_VIEWS_A_SECOND", 5)
    monkeypatch.setattr(server, "_COMMANDS_A_SECOND", 0.5)
    served = serve(control=True)
    wait_for(lambda: served.ask("GET", "/state") == 429, "the limit on views")
    wait_for(lambda: served.command(PAUSE, Authorization="") == 429, "the limit on strangers")
    wait_for(lambda: served.command({"action": "remove", "name": "a"}) == 429, "that on commands")
    assert b"commands" in served.body and served.command(PAUSE) == 200


def is_cut(connection):
    connection.settimeout(0.001)
    try:
        while connection.recv(2**20):
            pass
    except TimeoutError:
        return False
    except OSError:
        pass
    return True


def test_stuck_browsers_hold_nothing_up_and_are_cut_off(serve, monkeypatch):
    served = serve(control=True)
    served.board.post("plan", "x" * 20_000_000)
    with ExitStack() as stack:
        stuck = [stack.enter_context(served.connect()) for _ in range(limits.MOST_CONNECTIONS + 5)]
        stuck[-1].sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n")
        served.board.post("patrol", 1)
        assert served.command(PAUSE) == 200
        assert len(served.server._connections._open) <= limits.MOST_CONNECTIONS
        monkeypatch.setattr(limits, "CONNECTION_S", 0.2)
        idle = stack.enter_context(served.connect())
        wait_for(lambda: is_cut(idle), "the end of an idle connection", 10)


def test_a_command_that_the_node_has_not_taken_in_time_is_never_carried_out(serve, monkeypatch):
    monkeypatch.setattr(server, "_COMMAND_S", 0.05)
    served = serve(control=True, is_stuck=True)
    assert served.command(PAUSE) == 503
    served.waiting[0]()
    assert not served.commands


def test_only_what_has_changed_is_sent_again(serve):
    served = serve()
    served.board.post("ages", [1])
    served.ask("GET", "/state")
    known = "&".join(f"{k}={it}" for k, it in json.loads(served.body)["versions"].items())
    served.board.post("plan", {"id": "secret"})
    served.board.post("ages", [2])
    served.ask("GET", f"/state?{known}")
    assert json.loads(served.body)["parts"] == {"ages": [2]}


def test_tiles_are_allowed_from_their_server_alone(serve):
    served = serve(tile_url="https://{s}.tiles.example/{z}/{x}/{y}.png")
    served.ask("GET", "/")
    assert "img-src data: https://*.tiles.example;" in served.reply.getheader(
        "Content-Security-Policy"
    )
    with pytest.raises(InputError, match="tile_url"):
        serve(tile_url="https://a; script-src *")


def test_a_port_in_use_and_a_missing_library_are_named(serve, uninstall):
    with pytest.raises(InputError, match=r"cannot listen on 127\.0\.0\.1 port"):
        server.WebServer(ViewSettings(port=serve().port), Board(), print, print)
    uninstall("aiohttp.web")
    with pytest.raises(InputError, match="the extra 'live'"):
        serve()


def test_the_metrics_are_guarded_as_the_page_is(serve, monkeypatch):
    pytest.importorskip("prometheus_client")
    served = serve()
    served.board.refresh()
    monkeypatch.setattr(server, "_OUTDATED_S", 1e6)
    assert served.ask("GET", "/metrics") == 200 and b"aoi_planner_up 0.0" in served.body
    assert served.ask("GET", "/metrics", Host="evil.example") == 403
    assert served.ask("POST", "/metrics", "") == 405
    monkeypatch.setattr(access, "is_loopback", lambda address: False)  # The test stays on loopback.
    served = serve()
    assert served.ask("GET", "/metrics") == 401
    assert served.ask("GET", "/metrics", **served.with_token) == 200


def test_there_are_no_metrics_without_their_library_or_from_a_stuck_node(
    serve, uninstall, monkeypatch
):
    served = serve()
    uninstall("prometheus_client")
    monkeypatch.setattr(server, "_OUTDATED_S", 1e6)
    assert served.ask("GET", "/metrics") == 501 and b"install prometheus-client" in served.body
    monkeypatch.setattr(server, "_OUTDATED_S", 0.0)
    assert served.ask("GET", "/metrics") == 503
