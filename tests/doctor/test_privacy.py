"""What the report may quote of a message."""

import pytest

from ekm_viewer.doctor.privacy import anonymous


@pytest.fixture(autouse=True)
def user(monkeypatch):
    monkeypatch.setenv("USER", "ada")
    monkeypatch.setenv("TILES_API_KEY", "opensesame")
    monkeypatch.setenv("USE_KEYRING", "1")
    monkeypatch.setattr("platform.node", lambda: "engine.example.org")


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("failed to open /home/jo/dri/a.so: no such file", "failed to open <path>: no such file"),
        ("cannot load /data/Secret Site 4/lib b.so, sorry", "cannot load <path>, sorry"),
        (r"DLL C:\Program Files (x86)\Jo Smith\a.dll: denied", "DLL <path>: denied"),
        (r"denied: 'C:\\Users\\Jo O, Smith'", "denied: <path>"),
        (r"no \\server\share\jo. Try again.", "no <path>. Try again."),
        ("in 'Secret Site/dem.tif' at last", "in <path> at last"),
        ("(search paths ~/mesa:/opt/jo, suffix _dri)", "(search paths <path>, suffix _dri)"),
        ("proxy https://jo:pw@intranet/a?key=k refused", "proxy <address> refused"),
        ("Ada on engine.example.org (engine) adapts", "<name> on <name> (<name>) adapts"),
        ("no cache-ada_1", "no cache-<name>_1"),
        ("bad token opensesame, 1 try", "bad token <key>, 1 try"),
        ("0:12(3): error\n  in /home/jo\nend \x1b[0m", r"0:12(3): error in <path> end \x1b[0m"),
    ],
)
def test_paths_names_and_keys_are_left_out_and_the_rest_stays(message, shown):
    assert anonymous(message) == shown
