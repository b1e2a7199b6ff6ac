import csv
import json
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from ekm_viewer import InputError, Profiler
from ekm_viewer.profiler.recorder import MAX_WAITING
from ekm_viewer.render.gl import monitor, timers


def test_gpu_spans_nest_on_a_track_of_their_own(graphics, tmp_path):
    graphics.idle.use()
    with Profiler(graphics.gl, tmp_path / "p") as profiler:
        for _ in range(3):
            with profiler.frame(), profiler.span("draw", True), profiler.span("clear", True):
                graphics.idle.clear()
    assert graphics.gl.error == "GL_NO_ERROR"
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert len(rows) == 3
    for row in rows:
        assert 0 <= float(row["gpu_ms:draw/clear"]) <= float(row["gpu_ms:draw"])
        assert not graphics.is_software or row["driver:GPU clock MHz"] == "not available"
    events = json.loads((tmp_path / "p.json").read_text())["traceEvents"]
    (gpu,) = (e["tid"] for e in events if e.get("args") == {"name": "GPU"})
    names = [e["name"] for e in events if e["ph"] == "X" and e["tid"] == gpu]
    assert sorted(names) == sorted(["frame", "draw", "clear"] * 3)


def test_a_driver_without_a_clock_gives_no_gpu_times(graphics, tmp_path, monkeypatch):
    monkeypatch.setattr(timers.GL_1_5, "glGetQueryiv", lambda *_: None)  # It has no bits.
    with Profiler(graphics.gl, tmp_path / "p") as one, one.frame(), one.span("draw", True):
        pass
    columns = (tmp_path / "p.csv").read_text().splitlines()[0]
    assert "cpu_ms:draw" in columns
    assert "gpu_ms" not in columns
    assert "lost" not in columns


def test_no_time_is_asked_for_before_it_is_available(graphics, monkeypatch):
    """The driver is made to lag by as many frames as the test likes."""
    frame, lag, issued, asked = 0, 3, {}, []

    def is_available(query, _, out):
        assert issued[query] < frame
        out[0] = frame - issued[query] >= lag

    def result(query, _, out):
        asked.append(frame - issued[query])
        out[0] = 0

    monkeypatch.setattr(timers, "MAX_TIMERS", 10)
    with monkeypatch.context() as patch, closing(monitor.open_recorder(graphics.gl)) as trace:
        patch.setattr(timers.GL_3_3, "glQueryCounter", lambda q, _: issued.update({q: frame}))
        patch.setattr(timers.GL_1_5, "glGetQueryObjectuiv", is_available)
        patch.setattr(timers.GL_3_3, "glGetQueryObjectui64v", result)
        patch.setattr(timers.native, "finish", finish := Mock())
        for frame in range(100):
            lag = 3 if frame < 20 else 70
            with trace.frame(), trace.span("draw", gpu=True):
                pass
            assert set(asked) <= {lag}
            assert frame != 19 or len(asked) == 4
            asked.clear()
            assert frame <= MAX_WAITING or trace.recent[-1].number >= frame - MAX_WAITING
        assert len(issued) == 2 * 10
        assert any(record.counters.get("GPU spans lost") == 2 for record in trace.recent)
        finish.assert_not_called()
        frame += 1


@pytest.mark.parametrize(
    ("extensions", "expected"),
    [
        ({"GL_NVX_gpu_memory_info", "GL_ATI_meminfo"}, [8192, 2048]),
        ({"GL_ATI_meminfo"}, [None, 1024]),
        (set(), [None, None]),
    ],
)
def test_video_memory_comes_from_either_extension(graphics, monkeypatch, extensions, expected):
    def get(name, out):
        out[0] = {0x9047: 8_000_000, 0x9049: 2_000_000, 0x87FC: 1_000_000}[name]

    monkeypatch.setattr(monitor, "GL_1_0", SimpleNamespace(glGetIntegerv=get))
    gl = SimpleNamespace(info=graphics.gl.info, extensions=extensions)
    with closing(monitor.Monitor(gl)) as watched:
        gauges = watched.gauges()
    assert [gauges["video memory MB"], gauges["free video memory MB"]] == expected


def test_an_error_of_the_program_is_logged_once(graphics, tmp_path, caplog):
    if "GL_KHR_debug" not in graphics.gl.extensions:
        pytest.skip("The driver has no debug output")
    with Profiler(graphics.gl, tmp_path / "p") as profiler:
        for _ in range(3):
            with profiler.frame():
                graphics.gl.enable_direct(0x1234)
    assert graphics.gl.error == "GL_INVALID_ENUM"
    (record,) = caplog.records
    assert record.name.startswith("ekm_viewer.")
    assert "INVALID_ENUM" in record.getMessage()


def test_a_name_in_place_of_the_context_is_refused():
    with pytest.raises(InputError, match="not a moderngl context"):
        Profiler("run")
