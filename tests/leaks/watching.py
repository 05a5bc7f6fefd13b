"""Runs programs under the leaks and audit verbs, and reads their reports."""
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from preloading import BUILD, PLAIN, Outcome, build, run  # noqa: E402

HERE = Path(__file__).resolve().parent
GLEANER = BUILD / "gleaner"
RECORD = re.compile(r"^(Direct|Indirect) leak of (\d+) byte\(s\) in (\d+) object\(s\) allocated from:\n"
                    r"((?: *#\d+ .*\n)*)", re.M)
FRAME = re.compile(r"#\d+ +0x[0-9a-f]+ in (.*)")
SUMMARY = re.compile(r"^SUMMARY: LeakSanitizer: (\d+) byte\(s\) leaked in (\d+) allocation\(s\)\.$", re.M)
PLAIN.pop("LSAN_OPTIONS", None)


class Leak(NamedTuple):
    kind: str
    size: int
    objects: int
    frames: list[str]

    def passes_through(self, *functions: str) -> bool:
        frames = iter(self.frames)
        return all(any(frame.startswith(f"{name} ") for frame in frames) for name in functions)


def leaks_in(text: str) -> list[Leak]:
    return [Leak(kind.lower(), int(size), int(objects), FRAME.findall(stack))
            for kind, size, objects, stack in RECORD.findall(text)]


def functions(stack: list[dict[str, Any]]) -> list[str]:
    return [frame.get("function", "") for frame in stack]


def program(name: str) -> Path:
    return build(HERE / "programs" / f"{name}.c", "-g")


class WatchTest(unittest.TestCase):
    """Each test has a folder of its own to work in."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def compile(self, name: str, target: str, *flags: str) -> Path:
        subprocess.run([*shlex.split(os.environ.get("CC", "cc")), "-O2", "-g", HERE / "programs" / f"{name}.c", *flags,
                        "-o", self.folder / target], env=PLAIN, check=True)
        return self.folder / target

    def gleaner(self, status: int, *arguments: str | Path, **settings: str) -> Outcome:
        outcome = run([GLEANER, *arguments], settings, cwd=self.folder)
        self.assertEqual(outcome.status, status, outcome.stderr)
        return outcome

    def sizes(self, status: int, *arguments: str | Path, **settings: str) -> list[int]:
        return [leak.size for leak in leaks_in(self.gleaner(status, "leaks", *arguments, **settings).stderr)]

    def wait_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline, "it did not happen in time")
            time.sleep(0.01)

    def saved(self, name: str = "report.json") -> Any:
        return json.loads((self.folder / name).read_text())["processes"]
