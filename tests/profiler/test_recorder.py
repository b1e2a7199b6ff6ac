import csv
import itertools
import json
import threading

import pytest

from ekm_viewer import InputError, Profiler
from ekm_viewer.profiler import recorder
from ekm_viewer.profiler.recorder import Recorder


def read(folder):
    with (folder / "p.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    text = (folder / "p.json").read_text()
    return rows, json.loads(text, parse_constant=pytest.fail)["traceEvents"]


def test_spans_nest_and_each_thread_has_a_track(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "perf_counter_ns", itertools.count(0, 10**6).__next__)

    def work():
        with profiler.span("read", gpu=True):
            profiler.count("tiles", 3)

    with Profiler(prefix=tmp_path / "p") as profiler, profiler.frame(), profiler.span("draw"):
        for _ in range(2):
            with profiler.span("sky"):
                pass
        (worker := threading.Thread(target=work, name="worker")).start()
        worker.join()
    (row,), events = read(tmp_path)
    # The clock moves on by 1 ms whenever it is read.
    assert [float(row[f"cpu_ms:{name}"]) for name in ("draw", "draw/sky", "read")] == [7, 2, 1]
    assert row["count:tiles"] == "3"
    tracks = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
    spans = {e["name"]: e for e in events if e["ph"] == "X"}
    assert tracks[spans["read"]["tid"]] == "worker" != tracks[spans["sky"]["tid"]]
    draw, sky = spans["draw"], spans["sky"]
    assert draw["dur"] == 7000
    assert draw["ts"] < sky["ts"] < sky["ts"] + sky["dur"] < draw["ts"] + draw["dur"]
    assert next(e["args"] for e in events if e["ph"] == "C") == {"value": 3}


def test_sums_start_each_frame_at_zero_and_counts_do_not_carry_over():
    trace = Recorder()
    with trace.frame():
        trace.add("hits")
        trace.add("hits", 4)
        trace.count("blocks", 9)
    with trace.frame():
        pass
    assert [record.counters for record in trace.recent] == [{"hits": 5, "blocks": 9}, {"hits": 0}]


def test_any_name_stays_text_and_a_failing_program_leaves_its_profile(tmp_path):
    names = ["=SUM(A1)", '@a,"b"\n=c', "-1+1", "Höhe"]

    def fail():
        with Profiler(prefix=tmp_path / "p") as profiler, profiler.frame():
            for name in names:
                with profiler.span(name):
                    profiler.count(name, float("nan"))
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    (row,), _ = read(tmp_path)
    assert all(column[0].isalpha() for column in row)
    assert all(row[f"count:{name}"] == "" and row[f"cpu_ms:{name}"] for name in names)


def test_a_long_run_keeps_its_latest_frames_within_bounds(tmp_path, monkeypatch, caplog):
    for name, bound in {"ARCHIVE_BYTES": 20_000, "MAX_SPANS": 5, "MAX_NAMES": 10}.items():
        monkeypatch.setattr(recorder, name, bound)
    with Profiler(prefix=tmp_path / "p") as profiler:
        for frame in range(300):
            with profiler.frame():
                for tile in range(8):
                    with profiler.span(f"tile {frame} {tile}"):
                        profiler.count(f"size {frame} {tile}", 1)
    rows, _ = read(tmp_path)
    assert 10 < len(rows) < 100
    assert rows[-1]["frame"] == "299"
    assert len(rows[-1]) < 25
    assert f"first {300 - len(rows)} frames" in caplog.text


def test_only_a_profile_is_replaced(tmp_path):
    for _ in range(2):
        Profiler(prefix=tmp_path / "p").close()
    late = Profiler(prefix=tmp_path / "p")
    (tmp_path / "p.json").write_text(flight := '{"version": 1}')
    for attempt in (late.close, lambda: Profiler(prefix=tmp_path / "p")):
        with pytest.raises(InputError, match=r"p\.json.*not a profile"):
            attempt()
    assert (tmp_path / "p.json").read_text() == flight
    with pytest.raises(InputError, match="cannot be written"):
        Profiler(prefix=tmp_path / "p.json" / "below")
