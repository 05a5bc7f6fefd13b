#!/usr/bin/python3
"""Debian's libgc clients, unmodified, must print on Gleaner what they print on the system's libgc.

The quick form runs each of clients/*.run in one setting. --full runs them, and clients/more/*.run, in every setting.
A client whose package is not installed fails the full form, and makes the quick one a skip."""
import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from preloading import BUILD, SOURCE, preloaded, run  # noqa: E402

CLIENTS = SOURCE / "tests/libgc/clients"
SECONDS = 600
SETTINGS: dict[str, dict[str, str]] = {
    "plain": {},
    "preload": preloaded(),
    "incremental": {"GLEANER_INCREMENTAL": "1"},
    "stress": {"GLEANER_STRESS": "1M", "GLEANER_VERIFY": "1"},
    "incremental-stress": {"GLEANER_INCREMENTAL": "1", "GLEANER_STRESS": "256K"},
}
QUICK = {"asy": "preload", "guile-trees": "plain", "guile-weak": "incremental", "neko": "preload", "poke": "stress",
         "w3m": "incremental"}


def is_installed(script: Path) -> bool:
    packages = " ".join(re.findall(r"^# needs: (.+)$", script.read_text(), re.MULTILINE)).split()
    states = subprocess.run(["dpkg-query", "-W", "-f", "${db:Status-Status} ", *packages], capture_output=True)
    return states.stdout.split() == [b"installed"] * len(packages)


def fault(script: Path, settings: dict[str, str], wanted: str) -> str | None:
    with tempfile.NamedTemporaryFile("r") as log:
        outcome = run([script], {"LD_LIBRARY_PATH": str(BUILD / "src/libgc/.libs"), "GC_PRINT_STATS": "1",
                                 "GC_LOG_FILE": log.name, **settings}, SECONDS)
        # Only Gleaner words its log this way, so this also shows which library ran.
        reclaimed = re.search(r"^Collection \d+: .* [1-9]\d* reclaimed", log.read(), re.MULTILINE)
    if outcome.status != 0:
        return outcome.describe()
    if outcome.stdout != wanted:
        return f"printed {outcome.stdout[:300]!r}, wanted {wanted[:300]!r}"
    return None if reclaimed else "Gleaner reclaimed nothing"


def check(script: Path, settings: list[str]) -> bool:
    reference = run([script], {}, SECONDS)
    if reference.status != 0 or not reference.stdout:
        print(f"FAIL {script.stem} on the system's libgc: {reference.describe()}")
        return False
    passed = True
    for name in settings:
        problem = fault(script, SETTINGS[name], reference.stdout)
        print(f"FAIL {script.stem} ({name}): {problem}" if problem else f"ok {script.stem} ({name})", flush=True)
        passed = passed and not problem
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("names", nargs="*", metavar="CLIENT")
    options = parser.parse_args()
    scripts = sorted(CLIENTS.glob("**/*.run" if options.full else "*.run"))
    if unknown := set(options.names) - {script.stem for script in scripts}:
        parser.error(f"no client {', '.join(sorted(unknown))}")
    chosen = [script for script in scripts if script.stem in options.names or not options.names]
    missing = [script for script in chosen if not is_installed(script)]
    for script in missing:
        print(f"{'FAIL' if options.full else 'skipped'} {script.stem}: it is not installed")
    results = [check(script, list(SETTINGS) if options.full else [QUICK[script.stem]])
               for script in chosen if script not in missing]
    if not all(results) or (missing and options.full):
        return 1
    return 77 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
