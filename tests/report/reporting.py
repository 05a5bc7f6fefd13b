"""What the tests of reports share."""
import os
import shlex
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / name) for name in ("leaks", "support")]
from preloading import PLAIN, build, run  # noqa: E402
from watching import WatchTest  # noqa: E402

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE / "programs"
MARKUP = "</script><img src=x onerror=alert(1)>\"it's\"[a](b){0}\\&amp;"


class ReportTest(WatchTest):
    def cc(self, target: str, *arguments: str | Path) -> Path:
        """Unlike `build`, adds no flags of its own."""
        compiler = os.environ.get("CXX", "c++") if ".cpp" in str(arguments) else os.environ.get("CC", "cc")
        self.tool(*shlex.split(compiler), "-o", target, *arguments)
        return self.folder / target

    def tool(self, *command: str | Path, **settings: str) -> str:
        outcome = run(command, settings, seconds=240, cwd=self.folder)
        self.assertEqual(outcome.status, 0, outcome.stdout + outcome.stderr)
        return outcome.stdout

    def parser(self) -> Path:
        """programs/parser.c, with MARKUP for a name. It is mangled, so that it outranks the one in the DWARF."""
        target = self.folder / "parser"
        subprocess.run(["objcopy", "--redefine-sym", f"markup=_Z{len(MARKUP)}{MARKUP}",
                        build(PROGRAMS / "parser.c", "-g"), target], env=PLAIN, check=True)
        return target


def main(*tools: str) -> None:
    """Runs the tests, or reports a skip if a tool that they need is missing."""
    missing = [tool for tool in tools if not shutil.which(tool)]
    if missing:
        print("skipped: needs", *missing)
        sys.exit(77)
    unittest.main()
