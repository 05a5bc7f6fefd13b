#!/usr/bin/python3
"""Random programs under the preload, each checked against a plain model, with a probation so small that it often ends.

A seed chooses the settings and a few habits, so that no habit can always mask what another would show, and then the
program's steps. Collections are timed by the clock, so a seed that fails may need several tries to fail again.
"""
import argparse
import collections
import itertools
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import BUILD, build, preloaded, run  # noqa: E402

# In the last, a child's copies follow each other so closely that probation hardly has time to expire between them.
USUAL_SEEDS = [*range(9), 751029300]
LOSE_MB = 256
# What a program may take besides its probation: about 20 MB that are live, what is lost between collections, and what
# waits for the disk. With nothing reclaimed it takes over 250 MB.
ROOM_MB = 168
# Threads go on losing while one of them works for the collector, so reuse lags further behind.
THREADS_SPAN_MB = 208
MODES = [{"mode": "collect"}, {"mode": "ignore-free"}, {"mode": "collect", "incremental": "1"}]
HIDING: list[list[str]] = [[], ["reveals"], ["reveals", "uses-hidden"]]
CHANCES = {"advises": 0.6, "protects": 0.4, "locks": 0.3, "locks-all": 0.2, "reads-directly": 0.3, "forks": 0.4,
           "has-threads": 0.4, "lacks-disk": 0.1, "alters-small": 0.4}
TOLD = "gleaner: the program hides pointers"
HOLE = "the program has unmapped part of the heap"  # as it is in a child, after MADV_DONTFORK
# Root too may lack the right, and a container's filter may refuse the call. The flags are MCL_CURRENT and MCL_ONFAULT.
LOCK_A_GIGABYTE = "import ctypes, mmap; area = mmap.mmap(-1, 1 << 30); exit(ctypes.CDLL(None).mlockall(1 | 4))"


@dataclass
class Plan:
    seed: int
    probation_mb: int
    habits: list[str]
    options: dict[str, str]

    def arguments(self) -> list[str]:
        return [str(self.seed), str(self.probation_mb), str(LOSE_MB), *self.habits]

    def __str__(self) -> str:
        return " ".join([f"seed {self.seed}:", *(f"{name}={value}" for name, value in self.options.items()),
                         *self.habits])


def draw_plan(seed: int, lacking: Iterable[str]) -> Plan:
    """Any nine seeds in a row have each mode with each way of hiding."""
    dice = random.Random(seed)
    habits = [habit for habit, chance in CHANCES.items() if dice.random() < chance and habit not in lacking]
    if {"forks", "has-threads", "reads-directly"} <= set(habits):
        habits.remove("forks")  # open(2) forbids a fork while another thread's direct read is under way.
    hiding = HIDING[seed // len(MODES) % len(HIDING)]
    # A hidden block has to outlast two collections before it is set aside at all.
    probation_mb = dice.choice([32, 48, 64] if hiding else [2, 8, 24])
    options = {**MODES[seed % len(MODES)], "probation": f"{probation_mb}M"}
    for name, value, chance in (("verify", "1", 0.4), ("stress", "2M", 0.3), ("concurrent_mark", "0", 0.2)):
        if dice.random() < chance:
            options[name] = value
    if "lacks-disk" in habits:
        options["probation_dir"] = "/no/such/folder"
    return Plan(seed, probation_mb, habits + hiding, options)


def compile_program() -> Path:
    parts = [build(source, "-c", name=f"{source.stem}.o") for source in HERE.glob("*.c") if source.stem != "program"]
    program = parts[0].with_name("program")
    if program.exists() and any(part.stat().st_mtime > program.stat().st_mtime for part in parts):
        program.unlink()
    return build(HERE / "program.c", *map(str, parts))


def habits_lacking() -> dict[str, str]:
    """Those that this machine does not allow, and why."""
    lacking = {}
    try:
        os.close(os.open(BUILD, os.O_TMPFILE | os.O_RDWR | os.O_DIRECT))
    except OSError as error:
        lacking["reads-directly"] = error.strerror
    if subprocess.run([sys.executable, "-c", LOCK_A_GIGABYTE]).returncode:
        lacking["locks-all"] = "too little memory may be locked"
    return lacking


def judge_memory(plan: Plan, figures: dict[str, Any], processes: list[dict[str, Any]]) -> str | None:
    """Contents would also be intact if nothing were ever reclaimed."""
    evidence = [stats["hides_pointers"] for stats in processes if stats["hides_pointers"]]
    is_honest = not {"reveals", "uses-hidden"} & set(plan.habits)
    on_disk = all(stats["probation"] == "disk" for stats in processes) and "locks-all" not in plan.habits
    if evidence and is_honest:
        return f"it is said to hide pointers: {evidence[0]}"
    if any(stats["last_skip_reason"] == HOLE for stats in processes) and {"forks", "advises"} <= set(plan.habits):
        return None
    if "alters-small" in plan.habits and {"advises", "protects", "locks"} & set(plan.habits):
        return None  # A lost small block stays in memory if the program has ever altered a page that is near it.
    span_mb = THREADS_SPAN_MB if "has-threads" in plan.habits else ROOM_MB
    if is_honest and figures["span_mb"] > plan.probation_mb + span_mb:
        return f"its blocks are spread over {figures['span_mb']} MB, so too few were reused"
    if on_disk and figures["peak_mb"] > ROOM_MB:
        return f"it took {figures['peak_mb']} MB of memory"
    if on_disk and plan.probation_mb >= 24 and not figures["files_mb"]:
        return "nothing was seen in a file"
    return None


def try_plan(program: Path, plan: Plan, steps: collections.Counter[str]) -> str | None:
    """Returns what went wrong, if anything did."""
    outcome = run([program, *plan.arguments()], preloaded(**plan.options), seconds=120, stats=True, cwd=BUILD)
    if outcome.status != 0 or any(TOLD not in line and HOLE not in line for line in outcome.stderr.splitlines()):
        return outcome.describe()
    figures = json.loads(outcome.stdout)
    steps.update(figures.pop("steps"))
    steps["incremental"] += outcome.was_incremental()
    print(f"{plan}: {figures}", flush=True)
    return judge_memory(plan, figures, outcome.stats)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", help="run these seeds in place of the usual ones")
    parser.add_argument("--seconds", type=float, help="run fresh seeds for this long")
    arguments = parser.parse_args()
    seeds: Iterable[int] = arguments.seeds or USUAL_SEEDS
    if arguments.seconds:
        end = time.monotonic() + arguments.seconds
        seeds = itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(random.randrange(10**9)))

    program, lacking = compile_program(), habits_lacking()
    for habit, why in lacking.items():
        print(f"skip {habit}: {why}")
    steps: collections.Counter[str] = collections.Counter()
    count, failed = 0, []
    for count, seed in enumerate(seeds, 1):
        plan = draw_plan(seed, lacking)
        if fault := try_plan(program, plan, steps):
            print(f"FAIL {plan}: {fault}", flush=True)
            failed.append(seed)
    print(f"{count} programs took these steps: {dict(steps)}")
    if failed:
        print("These seeds failed:", *failed)
    elif seeds is USUAL_SEEDS:
        if not steps.pop("incremental"):
            print("skip incremental: that mode is unavailable")
        if len(untaken := [name for name, times in steps.items() if not times]) > len(lacking):
            print("FAIL: no program took these steps:", *untaken)
            return 1
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
