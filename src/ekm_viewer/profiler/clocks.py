"""The clocks of a GPU, which OpenGL does not tell: from NVIDIA's library, or from Linux."""

import ctypes
import re
import sys
from pathlib import Path

Megahertz = tuple[float | None, float | None]
"""The clocks of the processor and of its memory."""

CARDS = Path("/sys/class/drm")
_AMD, _INTEL = "0x1002", "0x8086"
_NVML_GRAPHICS, _NVML_MEMORY = 0, 2


class Clocks:
    """This base stands for a GPU that offers none."""

    def read(self) -> Megahertz:
        return None, None

    def close(self) -> None: ...


def open_clocks(description: str) -> Clocks:
    """For GL's vendor and renderer. Of two cards that both fit, neither is guessed at."""
    words = set(re.findall(r"[a-z]+", description.lower()))
    if "nvidia" in words:
        try:
            return _Nvidia(description)
        except (OSError, AttributeError):  # No library, or too old a one.
            return Clocks()
    vendor = _AMD if words & {"amd", "ati"} else _INTEL if "intel" in words else None
    cards = [
        card
        for card in CARDS.glob("card*")
        if card.name[4:].isdigit() and _text(card / "device/vendor") == vendor
    ]
    if len(cards) != 1:
        return Clocks()
    return _Amd(cards[0]) if vendor == _AMD else _Intel(cards[0])


class _Nvidia(Clocks):
    """Each call of NVML returns 0 for success."""

    def __init__(self, description: str) -> None:
        nvml = ctypes.CDLL("nvml.dll" if sys.platform == "win32" else "libnvidia-ml.so.1")
        if nvml.nvmlInit_v2():
            raise OSError("NVML does not start")
        count, fitting = ctypes.c_uint(), []
        nvml.nvmlDeviceGetCount_v2(ctypes.pointer(count))
        for index in range(count.value):
            device, name = ctypes.c_void_p(), ctypes.create_string_buffer(96)
            if nvml.nvmlDeviceGetHandleByIndex_v2(index, ctypes.pointer(device)):
                continue
            is_named = not nvml.nvmlDeviceGetName(device, name, len(name))
            if count.value == 1 or (is_named and name.value in description.encode()):
                fitting.append(device)
        self._nvml, self._device = nvml, fitting[0] if len(fitting) == 1 else None

    def read(self) -> Megahertz:
        return self._clock(_NVML_GRAPHICS), self._clock(_NVML_MEMORY)

    def close(self) -> None:
        self._nvml.nvmlShutdown()

    def _clock(self, kind: int) -> float | None:
        if self._device is None:
            return None
        mhz = ctypes.c_uint()
        failed = self._nvml.nvmlDeviceGetClockInfo(self._device, kind, ctypes.pointer(mhz))
        return None if failed else float(mhz.value)


class _Amd(Clocks):
    def __init__(self, card: Path) -> None:
        self._device = card / "device"

    def read(self) -> Megahertz:
        return self._starred("pp_dpm_sclk"), self._starred("pp_dpm_mclk")

    def _starred(self, name: str) -> float | None:
        """The file lists the card's speeds, with a star at the present one."""
        match = re.search(r"(\d+) ?mhz *\*", _text(self._device / name).lower())
        return float(match[1]) if match else None


class _Intel(Clocks):
    def __init__(self, card: Path) -> None:
        self._of_i915 = card / "gt_act_freq_mhz"
        self._of_xe = card / "device/tile0/gt0/freq0/act_freq"

    def read(self) -> Megahertz:
        text = _text(self._of_i915) or _text(self._of_xe)
        return float(text) if text.isdigit() else None, None


def _text(path: Path) -> str:
    try:
        return path.read_text("ascii", "replace").strip()
    except OSError:
        return ""
