#!/usr/bin/python3
"""Runs the hazards: small, legal programs that do what real programs do and that a naive collector breaks.

Each opens with a comment that says what must hold, leaks at least 256 MB, and requires a peak under 128 MB. So it
fails both if a live block is reclaimed and if lost ones are not. NAME.so.c is a plugin, passed to NAME. Where only
freed blocks are reclaimed they free what they would have leaked; on glibc that shows the programs to be sound.
A program that this system cannot run exits with 77, and is listed as skipped.
"""
import argparse
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import build, preloaded, run  # noqa: E402

FREES = {"HAZARD_FREES": "1"}
# Probation would restore a block whose root was missed, so each mode also runs without it.
SETUPS: dict[str, Callable[[], dict[str, str]]] = {
    "collect": lambda: preloaded("collect"),
    "no-probation": lambda: preloaded("collect", probation="0"),
    "ignore-free": lambda: preloaded("ignore-free", probation="0"),
    "ignore-free-probation": lambda: preloaded("ignore-free"),
    "quarantine": lambda: preloaded("quarantine") | FREES,
    "incremental": lambda: preloaded(incremental="1", probation="0"),
    "concurrent": lambda: preloaded(pause_ms="0.001", probation="0"),
    # Some programs allow no helper. Their probation is in memory, and at its usual size would take half of the limit.
    # A short one also has its blocks reused, which tests more.
    "incremental-probation": lambda: preloaded(incremental="1", probation="8M"),
    "concurrent-probation": lambda: preloaded(pause_ms="0.001", probation="24M"),
    "glibc": lambda: FREES,
}
SKIPPED = 77


def verdict(source: Path, setup: str) -> str:
    if source.stem == "proc_single_thread" and setup.startswith("concurrent"):
        return "N/A"  # It forbids the copy that this setup forces.
    outcome = run([build(source), *map(build, source.parent.glob(f"{source.stem}.so.*"))], SETUPS[setup]())
    if outcome.status == SKIPPED:
        return f"SKIP {source.stem}: {outcome.stderr.strip()}"
    may_warn = "// Gleaner may warn" in source.read_text()
    complaints = [line for line in outcome.stderr.splitlines() if not (may_warn and line.startswith("gleaner: "))]
    if outcome.status != 0 or outcome.stdout != "finished\n" or complaints:
        return f"FAIL {source.stem} ({setup}): {outcome.describe()}"
    return "PASS"


def main(folder: Path, usual_setups: list[str], description: str | None) -> int:
    known = {path.stem: path for path in sorted(folder.iterdir()) if path.suffixes in ([".c"], [".cpp"])}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--on", action="append", choices=SETUPS,
                        help=f"may be repeated (default: {', '.join(usual_setups)})")
    parser.add_argument("--repeat", type=int, default=1, metavar="N")
    parser.add_argument("names", nargs="*", metavar="NAME")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"no program named {', '.join(sorted(unknown))}")
    setups = (options.on or usual_setups) * options.repeat
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(2) as pool:
        for lines in pool.map(lambda name: [verdict(known[name], setup) for setup in setups], options.names or known):
            counts.update(line[:4] for line in lines)
            for line in dict.fromkeys(line for line in lines if line not in ("PASS", "N/A")):
                print(line, flush=True)
    print(f"{counts['PASS']} passed, {counts['FAIL']} failed, {counts['SKIP']} skipped")
    return 1 if counts["FAIL"] else 0 if counts["PASS"] else SKIPPED


if __name__ == "__main__":
    sys.exit(main(HERE, [setup for setup in SETUPS if setup != "glibc"], __doc__))
