#!/usr/bin/python3
"""A prefork server with eight workers. If they do not leak, it takes about as much memory as on glibc. If they do, it
survives reloads and a scrape every second, in a cgroup of twice its live data.

The default is the short form. Give --shared 500 --seconds 1800 before a release.
"""
import argparse
import contextlib
import os
import re
import signal
import subprocess
import sys
import time
import unittest
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from cgroups import memory_limit  # noqa: E402
from preloading import BUILD, PLAIN, SLOWDOWN, build, preloaded  # noqa: E402

WORKERS = 8
MOST_PSS_RATIO = 1.15
# Between two reloads the workers lose twice what the cgroup allows, so the reloads alone cannot save them.
LIMITS_LOST_PER_RELOAD = 2
LONGEST_BETWEEN_RELOADS = 120


@contextlib.contextmanager
def server(start: list[str], settings: dict[str, str], leak_kb: int) -> Iterator[subprocess.Popen[bytes]]:
    command = [*start, "env", *(f"{name}={value}" for name, value in settings.items()),
               str(build(HERE / "prefork.c")), str(options.shared), str(leak_kb)]
    with subprocess.Popen(command, env=PLAIN, stdout=subprocess.PIPE, start_new_session=True, cwd=BUILD) as master:
        try:
            assert master.stdout and master.stdout.readline() == b"ready\n", "the server did not start"
            yield master
            master.terminate()
            assert master.wait(60 * SLOWDOWN) == 0, "the master or a worker failed, or was killed"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(master.pid, signal.SIGKILL)


def total_pss_mb(master: int) -> float:
    family = [master, *Path(f"/proc/{master}/task/{master}/children").read_text().split()]
    texts = []
    for process in family:
        # The master's marking copy may be among its children, and may have ended.
        with contextlib.suppress(ProcessLookupError, FileNotFoundError):
            texts.append(Path(f"/proc/{process}/smaps_rollup").read_text())
    assert len(texts) > WORKERS, "a worker has ended"
    return sum(int(size) for text in texts for size in re.findall(r"^Pss: +(\d+)", text, re.M)) / 1024


class Prefork(unittest.TestCase):
    def test_workers_that_do_not_leak_share_as_they_do_on_glibc(self) -> None:
        sizes = []
        for settings in (dict[str, str](), preloaded()):
            with server([], settings, 0) as master:
                time.sleep(min(options.seconds / 6, 30))
                sizes.append(total_pss_mb(master.pid))
        print(f"total PSS: {sizes[0]:.0f} MB on glibc, {sizes[1]:.0f} MB on Gleaner")
        self.assertLess(sizes[1], sizes[0] * MOST_PSS_RATIO)

    def test_workers_that_leak_are_not_killed(self) -> None:
        limit_mb = 2 * (options.shared + WORKERS)
        between_reloads = min(options.seconds * 2 // 3, LONGEST_BETWEEN_RELOADS)
        leak_kb = LIMITS_LOST_PER_RELOAD * limit_mb * 1024 // WORKERS // between_reloads
        with memory_limit(limit_mb << 20) as enter, server(enter, preloaded(), leak_kb) as master:
            began, reloads = time.monotonic(), 0
            # On a busy machine a scrape takes more than its second.
            while (elapsed := time.monotonic() - began) < options.seconds:
                time.sleep(1 - elapsed % 1)
                self.assertIsNone(master.poll(), f"the server ended after {elapsed:.0f} s")
                subprocess.run([BUILD / "gleaner", "status", "--tree", str(master.pid)], env=PLAIN,
                               stdout=subprocess.DEVNULL, check=True)
                if (time.monotonic() - began) // between_reloads > reloads:
                    reloads += 1
                    master.send_signal(signal.SIGHUP)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--shared", type=int, default=128, help="megabytes that the master loads")
parser.add_argument("--seconds", type=int, default=5, help="for which the workers leak")
options, rest = parser.parse_known_args()
unittest.main(argv=[sys.argv[0], *rest])
