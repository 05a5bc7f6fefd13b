"""Runs one contender on one workload."""
import contextlib
import json
import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from .charge import Meter, metered
from .contenders import Contender
from .results import Run
from .suites import CONTENDER, SIZE, Workload

FIGURE = re.compile(r"^figure (\w+) ([\d.]+)\n", re.M)
MEGABYTE = 1 << 20


class Broken(Exception):
    """A run went wrong, which is a result and no reason to stop."""


def last_words(path: Path) -> str:
    return " ".join(path.read_text(errors="replace").split())[-200:]


def call(command: Sequence[str], folder: Path, limit: float) -> int:
    """Runs a command in `folder`, with none of the user's settings, and leaves nothing of it running."""
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(folder), "LC_ALL": "C"}
    with (folder / "stdout").open("wb") as stdout, (folder / "stderr").open("wb") as stderr:
        try:
            child = subprocess.Popen(command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=stdout,
                                     stderr=stderr, process_group=0)
        except OSError as error:
            raise Broken(f"cannot start {command[0]}: {error.strerror}") from None
    try:
        return child.wait(limit)
    except subprocess.TimeoutExpired:
        raise Broken(f"still running after {limit:g} s") from None
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


def require(status: int, allowed: Sequence[int], folder: Path) -> None:
    if status not in allowed:
        ending = f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"
        raise Broken(f"{ending} {last_words(folder / 'stderr')}".strip())


def read_measurements(contender: Contender, folder: Path) -> dict[str, float]:
    path = folder / "measurements"
    lines = [[float(word) for word in line.split()] for line in path.read_text().splitlines()] if path.exists() else []
    if not lines:
        raise Broken(f"nothing was measured {last_words(folder / 'stderr')}".strip())
    starts, ends, peaks, statuses = zip(*lines)
    require(os.waitstatus_to_exitcode(int(statuses[-1])), contender.statuses, folder)
    return {"seconds": median(end - start for start, end in zip(starts, ends)), "peak_mb": median(peaks) / 1024,
            "ended_at": ends[-1]}


def read_stats(path: Path) -> dict[str, float]:
    """The longest pause, and what each kind of collection reclaimed, if the contender wrote Gleaner's statistics."""
    if not path.exists():
        return {}
    try:
        stats = json.loads(path.read_bytes())
        return {"longest_pause_ms": stats["max_pause_ms"]} | {
            f"{kind}_reclaimed_mb": stats[f"{kind}_reclaimed_bytes"] / MEGABYTE for kind in ("minor", "train", "full")}
    except (ValueError, KeyError, TypeError) as error:
        raise Broken(f"unreadable statistics ({type(error).__name__}: {error})") from None


def derive(figures: dict[str, float]) -> dict[str, float]:
    """Adds the figures that follow from others, and drops readings of the clock."""
    figures = dict(figures)
    ended_at = figures.pop("ended_at")
    if "finished_at" in figures:
        figures["seconds_after_main"] = ended_at - figures.pop("finished_at")
    for size in ("peak", "resident", "summed_pss", "charged"):
        if figures.get("live_mb") and f"{size}_mb" in figures:
            figures[f"{size}_over_live"] = figures[f"{size}_mb"] / figures["live_mb"]
    if old_garbage := figures.get("train_reclaimed_mb", 0) + figures.get("full_reclaimed_mb", 0):
        figures["back_stop_share"] = figures["full_reclaimed_mb"] / old_garbage
    return figures


def measure(workload: Workload, contender: Contender, launcher: Path, folder: Path, limit: float) -> tuple[Run, str]:
    if not contender.needs.exists():
        raise Broken(f"{contender.needs} is missing")
    if workload.preparation:
        require(call(workload.preparation, folder, limit), [0], folder)
    fillings = {CONTENDER: [str(launcher), str(folder / "measurements"), str(workload.repeats), *contender.words],
                SIZE: [str(workload.size)]}
    command = [word for part in workload.command for word in fillings.get(part, [part])]
    with metered() if workload.charged else contextlib.nullcontext(Meter()) as meter:
        status = call([*meter.entrance, *command], folder, limit)
        figures = read_measurements(contender, folder) | meter.figures()
    require(status, [0], folder)
    # The loader only warns of this, and the program then runs on glibc.
    if b"cannot be preloaded" in (folder / "stderr").read_bytes():
        raise Broken(last_words(folder / "stderr"))
    output = re.sub(contender.chatter, "", (folder / "stdout").read_text(errors="backslashreplace"))
    figures |= {name: float(value) for name, value in FIGURE.findall(output)} | read_stats(folder / "stats.json")
    return Run(derive(figures)), FIGURE.sub("", output)


def execute(workload: Workload, contender: Contender, launcher: Path, limit: float) -> tuple[Run, str]:
    """Returns the run, and the output that must be the same for every contender."""
    with tempfile.TemporaryDirectory(prefix="gleaner-benchmark-") as folder:
        try:
            return measure(workload, contender, launcher, Path(folder), limit)
        except Broken as error:
            return Run(error=str(error)), ""
