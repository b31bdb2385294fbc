import http.client
import json
import socket
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import numpy as np
import pytest

from cabinpulse.model.errors import SettingsError
from cabinpulse.model.reports import Occupant, Report, State
from cabinpulse.model.signals import OccupantSignals, Signals, Trace
from cabinpulse.outputs.dashboard import Dashboard, server
from cabinpulse.outputs.dashboard.access import Access
from cabinpulse.outputs.dashboard.snapshot import TREND_S, Snapshots
from cabinpulse.settings import Settings

TOKEN = "a-token-for-the-tests"


def report(t):
    return Report(t=t, occupants=[Occupant(id=1, seat="driver", range_m=None, state=State.MEASURING, heart_bpm=t)])


def serving(token=None):
    return closing(Dashboard(lambda: Signals({}), Settings(), "test", "127.0.0.1:0", token))


def ask(dashboard, path, method="GET", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", urlsplit(dashboard.url).port, timeout=20)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def test_it_serves_only_its_own_page_to_its_own_names_and_takes_nothing_in():
    with serving() as dashboard:
        status, page = ask(dashboard, "/")
        assert status == 200
        assert b"<script src" not in page and b"https:" not in page
        assert ask(dashboard, "/", Host="localhost:9000")[0] == 200
        assert ask(dashboard, "/state", Host="other.example")[0] == 403
        assert ask(dashboard, "/", Host="localhost.other.example")[0] == 403
        assert ask(dashboard, "/trips", Host="other.example")[0] == 403
        assert ask(dashboard, "/trips?trip=x")[0] == 404
        assert ask(dashboard, "/style.css")[0] == 404
        assert ask(dashboard, "/state", "POST")[0] == 501


def test_with_a_token_nothing_is_served_without_it():
    with serving(TOKEN) as dashboard:
        assert TOKEN not in dashboard.url
        assert [ask(dashboard, path)[0] for path in ("/", "/state", "/?token=%C3%A9", "/state?token=a")] == [403] * 4
        assert ask(dashboard, f"/?token={TOKEN}")[0] == 200


def test_beyond_loopback_there_is_always_a_token():
    assert (Access.of(None, None).host, Access.of("9000", None).host) == ("127.0.0.1", "127.0.0.1")
    assert [Access.of(address, None).token for address in ("9000", "localhost:1", "[::1]:2")] == [None] * 3
    for address in ("0.0.0.0", "[::]:80", "192.0.2.7:80", "car.example"):
        access = Access.of(address, None)
        assert access.admits(urlsplit(access.url(80)).query.removeprefix("token=")) and not access.admits("")
        assert access.knows_host("192.0.2.7:80") and not access.knows_host("other.example")


@pytest.mark.parametrize(("address", "token"), [("70000", None), ("a b", None), ("host:port", None), ("80", "short")])
def test_a_bad_address_or_token_is_refused(address, token):
    with pytest.raises(SettingsError, match="dashboard"):
        Access.of(address, token)


def test_a_port_in_use_is_a_clear_error():
    with serving() as first, pytest.raises(SettingsError, match="already in use"):
        Dashboard(lambda: Signals({}), Settings(), "test", urlsplit(first.url).netloc)


def test_clients_that_stall_hold_up_neither_the_monitor_nor_others():
    with serving() as dashboard, ExitStack() as clients:
        for request in (b"", b"GET /sta", b"GET /state HTTP/1.0\r\nHost: localhost\r\n\r\n") * 3:
            clients.enter_context(socket.create_connection(("127.0.0.1", urlsplit(dashboard.url).port))).send(request)
        for t in range(1, 1001):
            dashboard.write(report(t))
        snapshot = json.loads(ask(dashboard, "/state")[1])["snapshot"]
        assert snapshot["people"]["1"]["heart_bpm"] == list(range(1001 - TREND_S, 1001))
        assert json.loads(ask(dashboard, f"/state?seen={snapshot['key']}")[1])["snapshot"] is None


def test_slow_clients_in_every_place_shut_nobody_out_and_are_dropped_in_time(monkeypatch):
    with serving() as dashboard, ExitStack() as opened:
        address = "127.0.0.1", urlsplit(dashboard.url).port
        slow = [opened.enter_context(socket.create_connection(address, 10)) for _ in range(40)]
        slow[-1].send(b"G")
        assert ask(dashboard, "/state")[0] == 200
        assert slow[0].recv(1) == b""
        monkeypatch.setattr(server, "_LONGEST_EXCHANGE_S", 0)
        assert slow[-1].recv(1) == b""


def test_a_snapshot_keeps_its_waveform_when_sensing_reuses_the_array():
    snapshots, values = Snapshots(Settings(), "test"), np.array([1, -2, np.nan], np.float32)
    snapshots.add(report(1), Signals({1: OccupantSignals(Trace(0.0, 10.0, values))}))
    values[:] = 0
    assert json.loads(snapshots.latest().json)["people"]["1"]["breathing"]["values"] == [500, -1000, 0]
