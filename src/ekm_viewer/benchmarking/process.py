"""When this process began, and the most memory that it has held."""

import sys
import time
from pathlib import Path

# Start-up is all computing, so the processor time used so far is how long ago it began.
_LAUNCHED = time.perf_counter() - time.process_time()


def seconds_since_launch() -> float:
    return time.perf_counter() - _LAUNCHED


def peak_rss_mb() -> float:
    if sys.platform == "win32":
        import psutil

        return float(psutil.Process().memory_info().peak_wset) / 1e6
    if sys.platform == "linux":  # There, getrusage counts the parent's peak from before exec.
        status = Path("/proc/self/status").read_text(errors="replace")
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
