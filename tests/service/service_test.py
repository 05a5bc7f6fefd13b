#!/usr/bin/python3
"""Gleaner under a whole service: its helpers, its marking copy, stock seccomp filters, chroot and many mappings."""
import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from cgroups import cgroup, memory_limit  # noqa: E402
from preloading import (BUILD, PLAIN, PRELOAD, SLOWDOWN, SOURCE, UNDER_FILTER, Outcome, build,  # noqa: E402
                        preloaded, run)

MB = 1 << 20
CANNOT_RUN = 77
# Probation would bring back a block whose root was missed.
BARE: dict[str, Any] = {"probation": "0"}
# Any heap is then worth a copy.
CONCURRENT: dict[str, Any] = {"pause_ms": "0.001"}


def command(program: str, arguments: Sequence[str], before: Sequence[str | Path]) -> list[str | Path]:
    """Only the program itself is on Gleaner."""
    return [*before, "env", f"LD_PRELOAD={PRELOAD}", build(HERE / f"{program}.c"), *arguments]


def settings(options: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in preloaded(**options).items() if name != "LD_PRELOAD"}


def status_of(pid: int, *flags: str) -> dict[str, Any]:
    result: dict[str, Any] = json.loads(
        subprocess.check_output([BUILD / "gleaner", "status", "--json", *flags, str(pid)], env=PLAIN))
    return result


class Case(unittest.TestCase):
    def passes(self, program: str, *arguments: str, before: Sequence[str | Path] = (), stats: bool = False,
               **options: str) -> Outcome:
        outcome = run(command(program, arguments, before), settings(options), stats=stats)
        if outcome.status == CANNOT_RUN:
            self.skipTest(outcome.stderr.strip())
        self.assertEqual((outcome.status, outcome.stdout.splitlines()[-1:]), (0, ["finished"]), outcome.describe())
        return outcome

    @contextlib.contextmanager
    def running(self, program: str, *arguments: str, before: Sequence[str] = (),
                **options: str) -> Iterator["subprocess.Popen[str]"]:
        """Yields once the program has printed a line. It must then finish when its input ends."""
        with subprocess.Popen(command(program, arguments, before), env=PLAIN | settings(options), text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as process:
            try:
                assert process.stdout
                self.assertTrue(process.stdout.readline())
                yield process
                self.assertEqual((process.communicate(timeout=60)[0], process.returncode), ("finished\n", 0))
            finally:
                process.kill()

    def passes_with_a_copy(self, program: str, *arguments: str, **options: str) -> None:
        """The scene goes on until a copy has marked for it, however long that has to wait for a processor."""
        with self.running(program, *arguments, **CONCURRENT, **options) as process:
            deadline = time.monotonic() + 60 * SLOWDOWN
            while not status_of(process.pid, "--no-mark")["statistics"]["concurrent_collections"]:
                self.assertLess(time.monotonic(), deadline, "no collection was concurrent")
                time.sleep(0.02)


class Helpers(Case):
    def test_none_keeps_a_right_that_the_program_gives_up(self) -> None:
        self.passes("helpers", "rights", **CONCURRENT)

    def test_a_program_with_one_thread_may_unshare(self) -> None:
        self.passes("helpers", "alone", **CONCURRENT)

    def test_none_outlives_exec(self) -> None:
        for how in ("libc", "syscall"):
            self.passes("helpers", "executes", how, **CONCURRENT)

    def test_the_copy_of_a_status_is_ended_like_any_other(self) -> None:
        for what in ("setuid", "exec"):
            with self.running("helpers", "asked", what) as process:
                subprocess.run([BUILD / "gleaner", "status", str(process.pid)], env=PLAIN, capture_output=True)

    def test_none_takes_a_place_that_the_program_needs(self) -> None:
        for places in (1, 24):
            limit = ("pids.max", str(places + 1))
            with cgroup("pids", limit, limit) as inside:
                self.passes("helpers", "places", str(places), before=inside, **CONCURRENT)

    def test_none_takes_the_last_place_of_its_user(self) -> None:
        self.passes("helpers", "user-limit", **CONCURRENT)

    def test_one_that_is_stuck_holds_nothing_up_and_is_reaped_later(self) -> None:
        with cgroup("freezer", ("freezer.state", "FROZEN"), ("freezer.state", "FROZEN")) as inside:
            try:
                self.passes("helpers", "stuck", inside[-1], **CONCURRENT, **BARE)
            finally:
                Path(inside[-1], "freezer.state").write_text("THAWED")

    @unittest.skipIf(UNDER_FILTER, "the copy that tries an inherited seccomp filter cannot leave the job")
    def test_stopping_the_job_sends_no_sigchld(self) -> None:
        with self.running("helpers", "stopped", **CONCURRENT) as process:
            deadline = time.monotonic() + 60
            while process.poll() is None and time.monotonic() < deadline:
                for number in (signal.SIGSTOP, signal.SIGCONT):
                    os.killpg(process.pid, number)
                    time.sleep(0.002)


class Copies(Case):
    def test_a_copy_is_judged_by_all_private_memory(self) -> None:
        with memory_limit(175 * MB) as inside:
            tight = self.passes("copies", "pool", before=inside, stats=True, **CONCURRENT)
        self.assertGreater(tight.collections(), 0)
        self.assertEqual(tight.total("concurrent_collections"), 0)
        self.passes_with_a_copy("copies", "pool")

    def test_a_status_is_judged_by_what_the_whole_cgroup_uses(self) -> None:
        with memory_limit(150 * MB) as inside, contextlib.ExitStack() as stack:
            workers = [stack.enter_context(self.running("copies", "busy", "32", before=inside)) for _ in range(3)]
            for worker in workers:
                self.assertGreater(status_of(worker.pid)["resident"]["live_bytes"], 32 * MB)

    def test_a_status_sees_pointers_that_a_fork_does_not_copy(self) -> None:
        with self.running("copies", "uncopied") as process:
            self.assertGreater(status_of(process.pid)["resident"]["live_bytes"], 16 * MB)

    def test_none_is_made_on_a_stack_that_it_would_share(self) -> None:
        outcome = self.passes("copies", "shared-stack", stats=True, **CONCURRENT)
        self.assertGreater(outcome.collections(), 0)
        self.assertEqual(outcome.total("concurrent_collections"), 0)

    def test_none_uses_up_the_pool_of_huge_pages(self) -> None:
        self.passes("copies", "huge-pages", **CONCURRENT)

    def test_none_holds_a_shared_file_that_the_program_has_unmapped(self) -> None:
        self.passes_with_a_copy("copies", "seals", **BARE)


def systemd_calls(*groups: str) -> set[str]:
    if not shutil.which("systemd-analyze"):
        raise unittest.SkipTest("systemd-analyze is not installed")
    listing = subprocess.check_output(["systemd-analyze", "syscall-filter", *groups], text=True, env=PLAIN)
    names = set(re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE))
    inner = {name for name in names if name.startswith("@")}
    return (names - inner) | (systemd_calls(*inner) if inner else set())


def under_filter(answer: str, calls: set[str]) -> list[str | Path]:
    return [build(HERE / "under_filter.c", "-lseccomp"), answer, " ".join(calls)]


class StockFilter:
    class Tests(Case):
        before: list[str | Path]

        def test_roots_are_found_and_holes_stay_empty(self) -> None:
            for who in ("same", "child", "worker"):
                with self.subTest(who):
                    self.passes("filtered", "serve", who, before=self.before, **BARE)

        def test_marking_and_probation_work_as_they_do_without_it(self) -> None:
            free = self.passes("filtered", "leak", stats=True, **CONCURRENT).stats[0]
            filtered = self.passes("filtered", "leak", before=self.before, stats=True, **CONCURRENT).stats[0]
            self.assertEqual((filtered["skipped_collections"], filtered["probation"]), (0, free["probation"]))
            self.assertGreater(filtered["concurrent_collections"], 0)

        def test_libgc_collects(self) -> None:
            folder = BUILD / "src/libgc/.libs"
            client = build(HERE / "libgc_client.c", f"-I{SOURCE}/include", f"-L{folder}", "-lgc")
            plain = {"LD_LIBRARY_PATH": str(folder)}
            for variables in (plain, plain | {"GC_ENABLE_INCREMENTAL": "1"}):
                outcome = run([*self.before, client], variables, stats=True)
                self.assertEqual((outcome.status, outcome.total("skipped_collections")), (0, 0), outcome.describe())
                self.assertLess(int(outcome.stdout), 100, "it allocates 210 MB")


class SystemService(StockFilter.Tests):
    @classmethod
    def setUpClass(cls) -> None:
        cls.before = under_filter("kill", systemd_calls("@system-service"))

    def test_so_does_the_tighter_set_of_debians_redis(self) -> None:
        tighter = under_filter("kill", systemd_calls("@system-service") - systemd_calls("@privileged", "@resources"))
        self.passes("filtered", "serve", "child", before=tighter, **BARE)


class Docker(StockFilter.Tests):
    @classmethod
    def setUpClass(cls) -> None:
        cls.before = under_filter("refuse", set(re.sub("#.*", "", (HERE / "docker-calls.txt").read_text()).split()))


class Jail(Case):
    def setUp(self) -> None:
        self.root = self.enterContext(tempfile.TemporaryDirectory())
        os.chmod(self.root, 0o755)

    def test_a_daemon_goes_on_being_collected(self) -> None:
        for scene in ("lone", "threaded"):
            self.passes("jail", scene, self.root, **BARE)

    def test_it_gains_no_way_out(self) -> None:
        self.passes("jail", "no-way-out", self.root)

    def test_false_files_in_the_jail_are_not_believed(self) -> None:
        for folder in (Path(self.root, "proc", name) for name in ("self", "thread-self")):
            (folder / "task" / "1").mkdir(parents=True)
            (folder / "maps").write_text("100000000000-200000000000 rw-p 00000000 00:00 0\n")
            (folder / "stat").write_text("1 (jail) R" + " 1" * 50 + "\n")
        self.passes("jail", "forged", self.root, **BARE)

    def test_the_program_may_reuse_the_kept_descriptors(self) -> None:
        self.passes("jail", "closes", self.root, **BARE)


class ManyMappings(Case):
    def reads_little(self, *arguments: str) -> None:
        outcome = self.passes("mappings", *arguments, stats=True, concurrent_mark="0", **BARE)
        if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) < (6, 11):
            self.skipTest("it was collected, but before Linux 6.11 all mappings must be read")
        self.assertLess(int(outcome.stdout.split()[0]) / outcome.collections(), 150, "the whole list has 490 KB")

    def test_those_that_hold_nothing_are_passed_over(self) -> None:
        self.reads_little("outside")

    def test_those_of_the_heap_are_taken_as_one(self) -> None:
        self.reads_little("inside", "plain")

    def test_a_protected_page_among_them_is_noticed(self) -> None:
        self.reads_little("inside", "protected")


class Wrappers(unittest.TestCase):
    def test_a_program_may_define_its_own_sigaction(self) -> None:
        self.assertEqual(run([build(HERE / "own_sigaction.c", "-rdynamic", "-ldl")], preloaded()).status, 0)

    def test_none_reaches_another_through_the_loader(self) -> None:
        exported = set(re.findall(r"^ *(\w+);$", (SOURCE / "preload/exports.map").read_text(), re.MULTILINE))
        relocations = subprocess.check_output(["readelf", "-W", "--relocs", PRELOAD], text=True)
        bound = set(re.findall(r"R_\w+ +[0-9a-f]+ (\w+)", relocations))
        self.assertIn("memset", bound)
        self.assertEqual(bound & exported, set())


if __name__ == "__main__":
    unittest.main()
