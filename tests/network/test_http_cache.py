"""What is asked of a server again, and what serves when it is gone."""

import threading
import time

import numpy as np
import pytest
from support.server import RESET, ranges_of

from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.network import backoff, http
from ekm_viewer.network.remote_file import RemoteFile

STALE = {"Cache-Control": "max-age=0"}
MODIFIED = "Sun, 06 Nov 1994 08:49:37 GMT"


def get(client, server, name="a"):
    return client.cached(f"{server.url}/{name}", 1 << 20, bytes)


@pytest.mark.parametrize(
    ("field", "value", "condition"),
    [("ETag", '"1"', "If-None-Match"), ("Last-Modified", MODIFIED, "If-Modified-Since")],
)
def test_a_304_keeps_the_body_and_renews_the_headers(new_run, server, field, value, condition):
    server.answer = lambda _, asked: (
        (304, {"Cache-Control": "max-age=900"}, b"")
        if asked[condition] == value
        else (200, {"Cache-Control": "no-cache", field: value}, b"tile")
    )
    assert [get(new_run(), server) for _ in range(3)] == [b"tile"] * 3
    assert (len(server.requests), server.sent_bytes) == (2, 4)


def test_a_document_is_revalidated_though_it_is_fresh(new_run, server):
    client, tag = new_run(), "1"
    server.answer = lambda _, asked: (
        (304, {}, b"") if asked["If-None-Match"] == tag else (200, {"ETag": tag}, tag.encode())
    )
    assert [client.document(server.url, bytes) for _ in range(2)] == [b"1", b"1"]
    tag = "2"
    assert client.document(server.url, bytes) == b"2"
    assert (len(server.requests), server.sent_bytes) == (3, 2)


def test_no_store_keeps_nothing_and_withdraws_the_older_copy(new_run, server):
    for headers in (STALE, {"Cache-Control": "no-store"}):
        server.answer = lambda *_, headers=headers: (200, headers, b"tile")
        get(new_run(), server)
    server.close()
    with pytest.raises(NetworkError, match=r"connection\.$"):
        get(new_run(), server)


def test_entries_of_the_first_release_still_serve(new_run, server):
    client = new_run()
    for name, life_s, body in (("fresh", 900, b"1"), ("gap", 900, b""), ("old", -900, b"2")):
        arrays = [np.array(time.time() + life_s), np.frombuffer(body, np.uint8)]
        client.disk.put(f"http {server.url}/{name}", arrays)
    server.answer = lambda *_: RESET
    assert [get(client, server, name) for name in ("fresh", "gap", "old")] == [b"1", None, b"2"]
    assert [path for _, path, _ in server.requests] == ["/old"]


@pytest.mark.parametrize("failure", [RESET, (503, {}, b"")], ids=["reset", "503"])
def test_one_failure_sends_tiles_gaps_documents_and_files_to_their_copies(new_run, server, failure):
    def visit(client):
        files = [RemoteFile(f"{server.url}/{name}", client, Watch()) for name in ("cog", "whole")]
        tiles = [get(client, server, name) for name in ("tile", "gap")]
        return [*(one.read(1, 2) for one in files), *tiles, client.document(server.url, bytes)]

    server.answer = lambda path, asked: (
        ranges_of(b"ranges")(path, asked)
        if path == "/cog"
        else (404 if path == "/gap" else 200, STALE, path.encode())
    )
    visit(new_run())
    server.requests.clear()
    server.answer = lambda *_: failure
    assert visit(new_run()) == [b"an", b"wh", b"/tile", None, b"/"]
    assert len(server.requests) == 1


@pytest.mark.parametrize("control", ["no-cache, must-revalidate", "max-age=0, must-revalidate"])
def test_a_server_may_forbid_its_stale_copies(new_run, server, control):
    server.answer = lambda *_: (200, {"Cache-Control": control}, b"tile")
    get(new_run(), server)
    RemoteFile(server.url, new_run(), Watch())
    server.close()
    with pytest.raises(NetworkError, match=r"forbids.*bake"):
        get(new_run(), server)
    with pytest.raises(NetworkError):
        RemoteFile(server.url, new_run(), Watch())


def test_a_refusal_is_no_outage_and_brings_the_start_of_its_body(new_run, server):
    server.answer = lambda *_: (200, STALE, b"tile")
    get(new_run(), server)
    server.answer = lambda *_: (403, {}, b"Key expired" + bytes(2 << 20))
    with pytest.raises(http.RefusedError) as caught:
        get(new_run(), server)
    assert caught.value.body == b"Key expired".ljust(65536, b"\0")


def test_a_silent_host_fails_fast_and_is_tried_again_later(new_run, server, monkeypatch):
    client, server.answer = new_run(), lambda *_: RESET
    for name in "abc":
        with pytest.raises(NetworkError, match=f"/{name}: no answer.*ConnectionError"):
            get(client, server, name)
    assert [path for _, path, _ in server.requests] == ["/a"] * 4
    server.answer, now = lambda *_: (200, {}, b"tile"), time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: now() + backoff.OUTAGE_S)
    assert get(client, server) == b"tile"


def test_one_tile_that_always_fails_does_not_shut_out_the_others(new_run, server):
    def answer(path, _):
        if len(server.requests) == 1:
            get(client, server, "meanwhile")
        return RESET if path == "/bad" else (200, {}, b"tile")

    client, server.answer = new_run(), answer
    with pytest.raises(NetworkError):
        get(client, server, "bad")
    assert get(client, server) == b"tile"


def test_copies_that_wait_for_a_connection_do_not_each_time_out(
    new_run, server, threads, monkeypatch
):
    server.answer, released = lambda *_: (200, STALE, b"tile"), threading.Event()
    first, second = new_run(), new_run()
    assert all(get(first, server, name) for name in range(18))
    server.requests.clear()
    server.answer = lambda *_: (released.wait(60), RESET)[1]
    monkeypatch.setattr(http, "TIMEOUT_S", (5, 0.2))
    assert set(threads.map(lambda name: get(second, server, name), range(18))) == {b"tile"}
    released.set()
    assert len(server.requests) <= 6


@pytest.mark.parametrize("status", [200, 403])
def test_threads_that_want_one_address_share_one_download(new_run, server, threads, status):
    client, started = new_run(0), threading.Barrier(9)
    server.answer = lambda *_: (time.sleep(0.2), (status, {}, b"tile"))[1]

    def want():
        started.wait()
        try:
            return get(client, server)
        except http.RefusedError as refusal:
            return refusal.body

    results = [threads.submit(want) for _ in range(8)]
    started.wait()
    assert [one.result() for one in results] == [b"tile"] * 8
    assert len(server.requests) == 1


@pytest.mark.parametrize("control", ["no-store", "no-cache", "max-age=0"])
def test_a_run_remembers_its_latest_bodies(new_run, server, monkeypatch, control):
    monkeypatch.setattr(http, "RECENT_BYTES", 250_000)
    client = new_run(0)
    server.answer = lambda *_: (200, {"Cache-Control": control}, bytes(100_000))
    for name in "ababca":
        get(client, server, name)
    assert [path for _, path, _ in server.requests] == ["/a", "/b", "/c", "/a"]


def test_a_body_that_does_not_parse_is_kept_nowhere(new_run, server):
    def refuse(_):
        raise InputError("not a tile")

    client, server.answer = new_run(), lambda *_: (200, {}, b"<exception/>")
    with pytest.raises(InputError, match="not a tile"):
        client.cached(f"{server.url}/a", 100, refuse)
    server.answer = lambda *_: (200, {}, b"tile")
    assert get(client, server) == b"tile"
