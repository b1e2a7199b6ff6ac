"""Connections, as a server counts them."""

import base64
import threading
import time

import pytest
from support.desktop import eventually
from support.server import Server

from ekm_viewer.base.errors import NetworkError
from ekm_viewer.network.http import RefusedError
from ekm_viewer.network.spool import Spool


def test_one_connection_serves_every_kind_of_answer_until_its_last_user_closes(new_run, server):
    server.answer = lambda path, _: (
        int(path[1:]),
        {"Location": "/200"},
        b"" if path in ("/204", "/304") else b"text",
    )
    clients = new_run(), new_run()
    for client in clients:
        for status in (200, 404, 304, 302, 204):
            client.request(f"{server.url}/{status}", 100, {"If-None-Match": '"a"'})
    clients[0].close()
    clients[1].request(f"{server.url}/200", 100)
    assert (len(server.requests), server.connections) == (13, 1)
    clients[1].close()
    eventually(lambda: not server.open_connections)


def test_a_host_gets_six_connections_from_all_clients_and_redirects(
    new_run, server, closer, threads
):
    front, together, clients = closer(Server()), threading.Barrier(6), [new_run(), new_run()]
    front.answer = lambda path, _: (307, {"Location": server.url + path}, b"")
    server.answer = lambda path, _: (together.wait(30), (200, {}, path.encode()))[1]

    def get(number):
        return clients[number % 2].request(f"{(front, server)[number % 3 > 0].url}/{number}", 9)

    assert [one.body for one in threads.map(get, range(48))] == [b"/%d" % n for n in range(48)]
    assert server.connections == 6


def test_closing_ends_the_wait_for_a_connection_or_a_shared_download(new_run, server, threads):
    released, closed = threading.Event(), threading.Event()
    server.answer = lambda *_: (released.wait(60), (200, {}, b""))[1]
    client = new_run(closed=closed)
    busy = [threads.submit(client.cached, f"{server.url}/{n}", 9, bytes) for n in range(6)]
    eventually(lambda: len(server.requests) == 6)
    waiting = [threads.submit(client.cached, f"{server.url}/{n}", 9, bytes) for n in (0, 6)]
    eventually(lambda: all(one.running() for one in waiting))
    time.sleep(0.05)
    closed.set()
    try:
        for one in waiting:
            with pytest.raises(NetworkError, match="has been closed"):
                one.result(10)
        assert not any(one.done() for one in busy)
    finally:
        released.set()


def test_the_proxy_variables_netrc_and_cookies_are_followed(
    new_run, server, closer, tmp_path, monkeypatch
):
    proxy = closer(Server())
    proxy.answer = lambda path, asked: (
        (200, {}, asked["Authorization"].encode())
        if asked["Cookie"] == "a=1"
        else (302, {"Location": path, "Set-Cookie": "a=1"}, b"")
    )
    (netrc := tmp_path / "netrc").write_text("machine 127.0.0.1 login me password word")
    for name, value in {"http_proxy": proxy.url, "no_proxy": "", "NETRC": str(netrc)}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("NO_PROXY", raising=False)
    answer = new_run().request(f"{server.url}/a", 100)
    assert answer.body == b"Basic " + base64.b64encode(b"me:word")
    assert [path for _, path, _ in proxy.requests] == [f"{server.url}/a"] * 2
    assert not server.requests


def test_workers_of_a_spool_ask_once_and_hang_up(new_run, server, threads, tmp_path):
    server.answer = lambda path, _: (time.sleep(0.02), (403, {}, path.encode()))[1]
    (folder := tmp_path / "spool").mkdir()

    def work(number):
        client = new_run(0)
        client.spool = Spool(folder, takes_turns=True)
        with pytest.raises(RefusedError) as caught:
            client.request(f"{server.url}/{number % 4}", 9)
        return caught.value.body

    assert list(threads.map(work, range(12))) == [b"/0", b"/1", b"/2", b"/3"] * 3
    assert len(server.requests) == 4
    eventually(lambda: not server.open_connections)
