#!/usr/bin/python3
"""Checks that Debian's programs give the same output under Gleaner as without it.

Each runs in collect and ignore-free as they are, and again with collections forced often and what they reclaim
poisoned. The quick form makes only the forced runs, on small inputs, and one more in incremental mode. Python's test
suite is not run in that mode unless --on asks: it is slow enough there for some tests to time out.

Probation would undo a missed root, so +bare turns it off, for the programs that hide no pointers.
"""
import argparse
import difflib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import Outcome, preloaded, run  # noqa: E402

# How many bytes may be allocated between forced collections, in the quick form and in the full one.
STRESS = {
    "python3": ("256K", "1M"), "perl": ("128K", "1M"), "ruby": ("256K", "1M"), "lua5.4": ("128K", "1M"),
    "sqlite3": ("64K", "512K"), "jq": ("128K", "1M"), "gawk": ("128K", "1M"), "git": ("64K", "64K"),
    "bash": ("32K", "1M"), "sort": ("1K", "1K"), "xz": ("16K", "16K"), "g++": ("8M", "4M"),
    "redis-benchmark": ("64K", "256K"), "redis-server": ("256K", "1M"), "node": ("1M", "1M"), "java": ("8M", "4M"),
    "berkeley-db": ("256K", "4M"), "graphviz": ("256K", "1M"), "liburing": ("1M", "4M"), "luajit": ("512K", "4M"),
    "memcached": ("1M", "4M"), "nginx": ("256K", "1M"), "swipl": ("512K", "4M"), "ghostscript": ("1M", "4M"),
    "go-cgo": ("1M", "4M"), "imagemagick": ("256K", "1M"), "php": ("512K", "4M"), "postgresql": ("4M", "4M"),
    "apache2": ("32K", "64K"), "erlang": ("1M", "16M"), "fio": ("64K", "256K"), "mariadb": ("4M", "16M"),
    "qemu-img": ("256K", "4M"), "racket": ("1M", "4M"), "rocksdb": ("1M", "16M"), "varnish": ("256K", "1M"),
    "test_asyncio": ("32M", "32M"),  # Any more often, and its TLS handshakes can time out on a busy machine.
}
PYTHON_TESTS = [f"test_{name}" for name in (
    "threading", "thread", "threading_local", "queue", "subprocess", "signal", "ctypes", "asyncio", "select", "poll",
    "epoll", "selectors", "fork1", "wait4", "os", "mmap", "gc", "weakref", "json", "re", "dict", "set", "pickle",
    "decimal", "zlib", "hashlib", "time", "faulthandler")]
FULL_ONLY = ["g++", "redis-server", "node", "java", "ghostscript", "go-cgo", "imagemagick", "php", "postgresql",
             "apache2", "erlang", "fio", "mariadb", "qemu-img", "racket", "rocksdb", "varnish", *PYTHON_TESTS]
QUICK_SETUPS = ["collect+stress", "ignore-free+stress+bare", "ignore-free+stress+incremental"]
FULL_SETUPS = ["collect", "ignore-free", "collect+stress", "ignore-free+stress+bare"]
# Gleaner may say that these hide pointers, or keep them in the kernel. Of the others it must say nothing.
HIDING = ["berkeley-db", "graphviz", "swipl", "ghostscript", "imagemagick", "liburing", "racket"]
CANNOT_RUN = 77


def work(name: str, full: bool, settings: dict[str, str]) -> Outcome:
    wrapper = ["env", *(f"{variable}={value}" for variable, value in settings.items())]
    return run([HERE / "work", name, "100" if full else "3", *wrapper], {}, 3600 if full else 120, stats=True)


def complaint(name: str, expected: Outcome, outcome: Outcome, forced: bool) -> str | None:
    if outcome.status != 0 or ("gleaner:" in outcome.stderr and name not in HIDING):
        return outcome.describe()
    if outcome.stdout != expected.stdout:
        changes = difflib.unified_diff(expected.stdout.splitlines(), outcome.stdout.splitlines(), n=0, lineterm="")
        return "\n".join(["the output differs", *list(changes)[2:20], outcome.stderr[-4000:]])
    if name == "liburing" and any(process["stopped_reclaiming"] for process in outcome.stats):
        return None
    if not outcome.stats or (forced and not outcome.collections()):
        return "nothing was collected"
    return None


def check(name: str, full: bool, setups: list[str]) -> bool:
    expected = work(name, full, {})
    if expected.status == CANNOT_RUN:
        print(f"skip {name}: it is not installed, or cannot run here", flush=True)
        return True
    if expected.status != 0 or not expected.stdout:
        print(f"FAIL {name} without Gleaner: {expected.describe()}", flush=True)
        return False
    passed = True
    for setup in setups:
        mode, *extras = setup.split("+")
        options = {"stress": STRESS.get(name, ("4M", "4M"))[full], "incremental": "1"}
        chosen = {extra: options[extra] for extra in extras if extra != "bare"}
        if "bare" in extras and name not in HIDING:
            chosen["probation"] = "0"
        outcome = work(name, full, preloaded(mode, **chosen))
        problem = complaint(name, expected, outcome, "stress" in extras)
        passed &= not problem
        if not problem and "incremental" in extras and not outcome.was_incremental():
            print(f"skip {name} ({setup}): it passed, but incremental mode was unavailable", flush=True)
            continue
        counts = f"{outcome.collections()} collections, {outcome.total('skipped_collections')} skipped"
        print(f"{'FAIL' if problem else 'ok'} {name} ({setup}): {problem or counts}", flush=True)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="large inputs, more programs, and Python's test suite")
    parser.add_argument("--on", action="append", metavar="MODE[+stress][+incremental][+bare]", help="may be repeated")
    parser.add_argument("names", nargs="*", metavar="NAME", help="a program, or a module of Python's test suite")
    options = parser.parse_args()
    every = dict.fromkeys([*STRESS, *PYTHON_TESTS])
    names = options.names or [name for name in every if options.full or name not in FULL_ONLY]
    if any(name in FULL_ONLY for name in names):
        if subprocess.run([HERE.parent.parent / "scripts/install-packages", "programs"], check=False).returncode:
            return 1
    setups = options.on or (FULL_SETUPS if options.full else QUICK_SETUPS)
    with ThreadPoolExecutor(2) as pool:
        return 0 if all(list(pool.map(lambda name: check(name, options.full, setups), names))) else 1


if __name__ == "__main__":
    sys.exit(main())
