"""Builds small programs and runs them with the preload, for the tests that treat it as a black box."""
import contextlib
import json
import os
import resource
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("top_builddir", ".")).resolve()
PRELOAD = BUILD / ".libs" / "libgleaner-preload.so"
PLAIN = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD" and not name.startswith("GLEANER_")}
SLOWDOWN = float(os.environ.get("TEST_SLOWDOWN", "1"))  # Stretches time limits, as on an emulated machine.
UNDER_FILTER = "Seccomp:\t2" in Path("/proc/self/status").read_text()  # as in most containers

resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))


def is_up_to_date(target: Path, rule: Path) -> bool:
    """`rule` is what the compiler wrote for make: the target, a colon, and every file that it read."""
    try:
        inputs = shlex.split(rule.read_text().replace("\\\n", " "))[1:]
        return bool(inputs) and all(os.stat(name).st_mtime < target.stat().st_mtime for name in inputs)
    except FileNotFoundError:
        return False


def build(source: Path, *flags: str, name: str | None = None) -> Path:
    """Compiles into the build tree, if the source or a header has changed. NAME.so.c is a library."""
    target = BUILD / source.parent.relative_to(SOURCE) / "built" / (name or source.stem)
    rule = target.with_name(f"{target.name}.d")
    if is_up_to_date(target, rule):
        return target
    if source.suffix == ".cpp":
        compiler = [*shlex.split(os.environ.get("CXX", "c++")), "-std=gnu++17", "-fsized-deallocation"]
    else:
        compiler = shlex.split(os.environ.get("CC", "cc"))
    shared = ["-shared", "-fPIC"] if target.suffix == ".so" else []
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.{os.getpid()}")
    subprocess.run([*compiler, "-O2", "-Wall", "-Wextra", "-Werror", "-pthread", "-fno-builtin", "-D_GNU_SOURCE",
                    "-MMD", "-MF", rule, *shared, source, *flags, "-o", partial], env=PLAIN, check=True)
    return partial.replace(target)


@dataclass
class Outcome:
    status: int | None  # Negative for a signal; None if time ran out.
    stdout: str
    stderr: str
    stats: list[dict[str, Any]]  # If asked for: one for each process that wrote any.

    def total(self, field: str) -> int:
        return sum(process[field] for process in self.stats)

    def collections(self) -> int:
        return sum(self.total(f"{kind}_collections") for kind in ("full", "minor", "train"))

    def was_incremental(self) -> bool:
        """Whether it could be. A test that asked for that mode must not pass on the fallback."""
        return any(process["dirty_tracking"] not in ("off", "unavailable") for process in self.stats)

    def describe(self) -> str:
        if self.status is None:
            ending = "time ran out"
        else:
            ending = f"killed by signal {-self.status}" if self.status < 0 else f"status {self.status}"
        return "; ".join([*list(dict.fromkeys(self.stderr.splitlines()))[:12], ending])


def run(command: Sequence[str | Path], settings: Mapping[str, str], seconds: float = 60, stats: bool = False,
        cwd: Path | None = None) -> Outcome:
    """Runs a command with these variables added, and leaves none of its processes behind."""
    with (tempfile.TemporaryFile("w+", errors="replace") as stdout,
          tempfile.TemporaryFile("w+", errors="replace") as stderr, tempfile.TemporaryDirectory() as folder):
        env = {**PLAIN, **settings, **({"GLEANER_STATS": f"{folder}/%p"} if stats else {})}
        with subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, cwd=cwd,
                              start_new_session=True) as child:
            try:
                status: int | None = child.wait(timeout=seconds * SLOWDOWN)
            except subprocess.TimeoutExpired:
                status = None
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
        stdout.seek(0)
        stderr.seek(0)
        texts = [path.read_text() for path in Path(folder).iterdir()]
        return Outcome(status, stdout.read(), stderr.read(), [json.loads(text) for text in texts if text])


def preloaded(mode: str = "collect", **options: str) -> dict[str, str]:
    """The variables that run a program under Gleaner. max_heap="8M" becomes GLEANER_MAX_HEAP=8M."""
    if not PRELOAD.exists():
        raise SystemExit(f"{PRELOAD} is missing: run this in the build tree, or set top_builddir")
    return {"LD_PRELOAD": str(PRELOAD), "GLEANER_MODE": mode,
            **{f"GLEANER_{name.upper()}": value for name, value in options.items()}}
