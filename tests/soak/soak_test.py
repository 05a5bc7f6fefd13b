#!/usr/bin/python3
"""Runs soak.c in every mode at once, with the heap verifier on: no corruption, no hang, and flat memory.

The default is the short form. Give --seconds 1800 before a release.
"""
import argparse
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import build, preloaded, run  # noqa: E402

RECLAIMING = ["collect", "ignore-free"]
# The other modes take no notice of the incremental option. Probation would undo a missed root, so +bare turns it off.
SETUPS = ["collect", "collect+bare", "collect+incremental+bare", "collect+concurrent+bare", "ignore-free+bare",
          "ignore-free+concurrent+bare", "ignore-free+incremental", "quarantine", "leaks", "audit"]
EXTRAS = {"incremental": {"GLEANER_INCREMENTAL": "1"}, "bare": {"GLEANER_PROBATION": "0"},
          "concurrent": {"GLEANER_PAUSE_MS": "0.001"}}
LIMIT_MB = 160
# A shorter run is still warming up, and is held to the limit alone.
TREND_SECONDS = 60


def soak(program: Path, setup: str, seconds: int) -> bool:
    mode, *extras = setup.split("+")
    settings = preloaded(mode, verify="1")
    for extra in extras:
        settings.update(EXTRAS[extra])
    if mode not in RECLAIMING:
        settings["HAZARD_FREES"] = "1"
    outcome = run([program, str(seconds)], settings, seconds * 1.2 + 120, stats=True)
    if outcome.status != 0:
        print(f"FAIL {setup}: {outcome.describe()}", flush=True)
        return False
    sizes = [int(line) / 1024 for line in outcome.stdout.split()]
    quarter = max(len(sizes) // 4, 1)
    early, late = statistics.median(sizes[:2 * quarter][-quarter:]), statistics.median(sizes[-quarter:])
    problems = [problem for problem, found in {
        f"over {LIMIT_MB} MB": max(sizes) > LIMIT_MB,
        "growing": seconds >= TREND_SECONDS and late > 1.2 * early + 4,
        "nothing reclaimed": mode not in ("leaks", "audit") and not outcome.total("reclaimed_bytes"),
        "a live block was taken for lost": any(process["hides_pointers"] for process in outcome.stats),
        "never concurrent": "concurrent" in extras and not outcome.total("concurrent_collections"),
        "not on Gleaner": not outcome.stats,
    }.items() if found]
    if "incremental" in extras and not outcome.was_incremental():
        print(f"skip {setup}: the kernel allows no incremental mode, so this stopped the world", flush=True)
    print(f"{'FAIL' if problems else 'ok'} {setup}:", *(f"{problem};" for problem in problems),
          f"{early:.0f} MB in the second quarter, {late:.0f} MB in the last, {max(sizes):.0f} MB at most;",
          f"{outcome.collections()} collections, {outcome.total('skipped_collections')} skipped,",
          f"{outcome.total('reclaimed_bytes') >> 20} MB reclaimed", flush=True)
    return not problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=8)
    parser.add_argument("--on", action="append", choices=SETUPS, help="may be repeated (default: all)")
    options = parser.parse_args()
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    setups = options.on or SETUPS
    program = build(HERE / "soak.c")
    with ThreadPoolExecutor(len(setups)) as pool:
        return 0 if all(list(pool.map(lambda setup: soak(program, setup, options.seconds), setups))) else 1


if __name__ == "__main__":
    sys.exit(main())
