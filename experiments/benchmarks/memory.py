"""Peak memory on Linux. It imports nothing of ours, so a peer's environment can use it too."""

from pathlib import Path


def peak_mib() -> float:
    """This process's own high-water mark. `getrusage` would count that of the process that started it."""
    (line,) = (line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024
