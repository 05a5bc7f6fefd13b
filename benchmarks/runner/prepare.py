"""Installs the peers, builds Gleaner and the workloads, and describes the machine."""
import hashlib
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

from .results import Refusal
from .suites import BUILT, HERE

TOP = HERE.parent
PEER_PACKAGES = ("libc6", "libjemalloc2", "libmimalloc2.0", "libtcmalloc-minimal4", "libgc1", "heaptrack", "valgrind",
                 "liblsan0")


def step(folder: Path, *command: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    if done.returncode != 0:
        raise Refusal(f"{' '.join(command)} failed in {folder}:\n{done.stdout.decode(errors='replace')[-3000:]}")


def install_packages() -> None:
    if subprocess.run([TOP / "scripts/install-packages", "build", "bench"], check=False).returncode != 0:
        raise Refusal("the peers could not be installed; --no-install runs with those that are there")


def build_workloads() -> None:
    step(BUILT, "make", "-f", "../workloads.mk")


def build_gleaner() -> Path:
    """Builds this checkout with its default flags, and returns the prefix it is installed under."""
    folder, prefix = BUILT / "gleaner", BUILT / "prefix"
    print(f"Building Gleaner in {folder}", file=sys.stderr)
    if (TOP / "config.status").exists():
        raise Refusal(f"{TOP} is configured in place, which rules out a second build: run `make distclean` there, or "
                      "install that build and pass --prefix")
    if not (TOP / "configure").exists():
        step(TOP, "autoreconf", "-i")
    if not (folder / "Makefile").exists():
        step(folder, str(TOP / "configure"), f"--prefix={prefix}")
    step(folder, "make", f"-j{len(os.sched_getaffinity(0))}", "install")
    return prefix


def identify_build(prefix: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted([*prefix.glob("bin/gleaner"), *prefix.glob("lib/libgleaner*.so"),
                        *prefix.glob("lib/gleaner/*.so.1")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def find_in(path: str, pattern: str) -> str:
    found = re.search(pattern, Path(path).read_text()) if Path(path).exists() else None
    return found[1] if found else "unknown"


def describe_machine() -> dict[str, str]:
    versions = subprocess.run(["dpkg-query", "-W", "-f", "${Package} ${Version}, ", *PEER_PACKAGES],
                              capture_output=True, text=True, check=False)
    return {
        "processor": find_in("/proc/cpuinfo", r"model name\s*: (.*)"),
        "cores": str(len(os.sched_getaffinity(0))),
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / (1 << 30):.0f} GB",
        "kernel": platform.release(),
        "huge pages": find_in("/sys/kernel/mm/transparent_hugepage/enabled", r"\[(\w+)\]"),
        "peers": versions.stdout.rstrip(", "),
    }
