"""What a run is charged for by its cgroup. Unlike the resident size, that counts copies, page tables and file pages."""
import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Meter:
    entrance: tuple[str, ...] = ()  # to put in front of a command
    peak_file: Path | None = None

    def figures(self) -> dict[str, float]:
        return {"charged_mb": int(self.peak_file.read_text()) / (1 << 20)} if self.peak_file else {}


def remove(group: Path) -> None:
    """Processes that were killed a moment ago may still be in it."""
    for _ in range(100):
        with contextlib.suppress(OSError):
            return group.rmdir()
        time.sleep(0.05)


@contextlib.contextmanager
def metered() -> Iterator[Meter]:
    """A new cgroup below our own. Where we may not make one that counts memory, the meter gives no figure."""
    own = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    parent, peak = (("memory" + own["memory"], "memory.max_usage_in_bytes") if "memory" in own
                    else (own.get("", "/")[1:], "memory.peak"))
    group = Path("/sys/fs/cgroup", parent, f"gleaner-benchmark-{os.getpid()}")
    with contextlib.suppress(OSError):
        group.mkdir()
    try:
        entrance = ("sh", "-c", 'echo $$ >"$0/cgroup.procs" && exec "$@"', str(group))
        yield Meter(entrance, group / peak) if (group / peak).exists() else Meter()
    finally:
        if group.exists():
            remove(group)
