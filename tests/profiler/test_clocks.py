import ctypes
from unittest.mock import Mock

import pytest

from ekm_viewer.profiler import clocks

AMD = {
    "device/vendor": "0x1002\n",
    "device/pp_dpm_sclk": "0: 500Mhz \n1: 1850Mhz *\n2: 2400Mhz \n",
    "device/pp_dpm_mclk": "0: 96Mhz *\n1: 1000Mhz \n",
}
I915 = {"device/vendor": "0x8086\n", "gt_act_freq_mhz": "1100\n"}
XE = {"device/vendor": "0x8086\n", "device/tile0/gt0/freq0/act_freq": "2050\n"}


@pytest.mark.parametrize(
    ("description", "cards", "expected"),
    [
        ("AMD Radeon RX 6600", [I915, AMD], (1850, 96)),
        ("Intel Corporation Mesa Intel(R) UHD", [I915, AMD], (1100, None)),
        ("Intel Arc", [XE], (2050, None)),
        ("AMD Radeon", [AMD, AMD], (None, None)),
        ("AMD Radeon", [{"device/vendor": "0x1002"}], (None, None)),
        ("Mesa llvmpipe", [AMD], (None, None)),
    ],
)
def test_linux_tells_the_clocks_of_the_card_in_use(
    tmp_path, monkeypatch, description, cards, expected
):
    monkeypatch.setattr(clocks, "CARDS", tmp_path)
    for number, files in enumerate(cards):
        for name, text in files.items():
            (path := tmp_path / f"card{number}" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
    assert clocks.open_clocks(description).read() == expected


def test_nvml_tells_the_clocks_of_the_card_in_use(monkeypatch):
    def answer(target, value):
        target.value = value
        return 0

    names, speeds = {1: b"Tesla T4", 2: b"GeForce RTX 3060"}, {(2, 0): 1777, (2, 2): 7500}
    nvml = Mock(
        nvmlInit_v2=lambda: 0,
        nvmlDeviceGetCount_v2=lambda out: answer(out.contents, 2),
        nvmlDeviceGetHandleByIndex_v2=lambda index, out: answer(out.contents, index + 1),
        nvmlDeviceGetName=lambda card, out, _: answer(out, names[card.value]),
        nvmlDeviceGetClockInfo=lambda card, n, out: answer(out.contents, speeds[card.value, n]),
    )
    monkeypatch.setattr(ctypes, "CDLL", Mock(side_effect=[nvml, OSError]))
    found = clocks.open_clocks("NVIDIA Corporation GeForce RTX 3060/PCIe/SSE2")
    assert found.read() == (1777, 7500)
    found.close()
    nvml.nvmlShutdown.assert_called_once()
    assert clocks.open_clocks("NVIDIA, with no library").read() == (None, None)
