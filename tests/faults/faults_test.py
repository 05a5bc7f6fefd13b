#!/usr/bin/python3
"""Makes each system call fail, takes away what the library relies on, and keeps the manual's list of calls true."""
import errno
import os
import re
import shlex
import subprocess
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import SOURCE, Outcome, build, preloaded, run  # noqa: E402

CANNOT_SET_UP = 77
# Probation would restore a block that was wrongly reclaimed, so it is on only where it is the subject.
SETUPS = {
    "collect": preloaded("collect", probation="0"),
    "probation": preloaded("collect", pause_ms="0.001"),
    "ignore-free": preloaded("ignore-free", probation="0"),
    "quarantine": preloaded("quarantine") | {"HAZARD_FREES": "1"},
    "incremental": preloaded(incremental="1", probation="0"),
}
# They do not return, so no program survives their refusal.
FINAL = {"rt_sigreturn", "exit"}
# These files pass on the program's own calls, or name calls without making them.
NOT_CALLERS = {"syscall.c", "protection.c", "seccomp.c", "settle.c", "rights.c", "filter.c", "filter_trial.c",
               "descriptor_calls.c"}
# The command's and the reporter's.
NOT_IN_THE_LIBRARIES = {"command", "report", "inspect.c", "processes.c"}


def documented(section: str) -> set[str]:
    text = (SOURCE / "docs/reference/system-calls.md").read_text().split(f"## {section}\n")[1].split("\n## ")[0]
    return {name for cell in re.findall(r"^\| (`.*?) \|", text, re.MULTILINE) for name in re.findall(r"`(\w+)`", cell)}


def call_numbers() -> dict[str, str]:
    macros = subprocess.run([*shlex.split(os.environ.get("CC", "cc")), "-E", "-dM", "-include", "sys/syscall.h",
                             "-xc", os.devnull], check=True, capture_output=True, text=True).stdout
    return dict(re.findall(r"#define __NR_(\w+) (\d+)", macros))


NUMBERS = call_numbers()
CALLS = documented("Every mode")
OPTIONAL = documented("Where they are allowed")
VICTIM = build(HERE / "victim.c")


def suffer(setup: str, *arguments: str) -> Outcome:
    settings = SETUPS[setup] | {"GLEANER_STRESS": "2M", "GLEANER_VERIFY": "1"}
    outcome = run([VICTIM, *arguments], settings, stats=True)
    if outcome.status == CANNOT_SET_UP:
        raise unittest.SkipTest("this system does not allow the fault to be set up")
    return outcome


class Faults(unittest.TestCase):
    def survives(self, setup: str, *arguments: str) -> Outcome:
        outcome = suffer(setup, *arguments)
        self.assertEqual((outcome.status, outcome.stdout, outcome.stderr), (0, "0\n", ""), f"in {setup}")
        return outcome

    def skips(self, fault: str, reason: str) -> None:
        for setup in SETUPS:
            outcome = self.survives(setup, fault)
            self.assertGreater(outcome.total("skipped_collections"), 0, setup)
            self.assertRegex(str([process["last_skip_reason"] for process in outcome.stats]), reason)

    def test_the_page_lists_the_calls_in_the_source(self) -> None:
        files = [path for folder in ("src", "preload") for path in (SOURCE / folder).rglob("*.c")
                 if not {path.parent.name, path.name} & (NOT_CALLERS | NOT_IN_THE_LIBRARIES)]
        made = {name for path in files for name in re.findall(r"\bSYS_([a-z]\w*)", path.read_text())}
        self.assertEqual(made, CALLS | OPTIONAL | documented("Leak checks, audits and status"),
                         "docs/reference/system-calls.md needs a row for each call, and no other")

    def test_an_inherited_filter_is_trusted_with_the_first_table_only(self) -> None:
        source = (SOURCE / "src/platform/seccomp/filter.c").read_text().split("basic_calls[] = {")[1].split("}")[0]
        self.assertEqual(set(re.findall(r"SYS_(\w+)", source)), CALLS)

    def test_a_filter_written_from_the_page_is_enough(self) -> None:
        for setup in SETUPS:
            outcome = self.survives(setup, "allow", *(NUMBERS[name] for name in CALLS))
            self.assertEqual(outcome.total("skipped_collections"), 0)
            if setup == "probation":
                # These calls open no file for writing, and the victim loses less than is kept in memory.
                self.assertEqual({process["probation"] for process in outcome.stats}, {"memory"})
                self.assertGreater(outcome.total("full_collections"), 0)
            else:
                self.assertGreater(outcome.total("reclaimed_bytes"), 0)
        self.assertLess(suffer("collect", "allow", *(NUMBERS[name] for name in CALLS - {"openat"})).status or 0, 0)

    def test_any_call_may_fail(self) -> None:
        cases = [(setup, name, when) for name in sorted(CALLS - FINAL)
                 for setup, when in (("collect", "early"), ("quarantine", "late"), ("incremental", "early"),
                                     ("incremental", "late"))]
        cases += [("probation", name, "early") for name in sorted(((CALLS | OPTIONAL) & NUMBERS.keys()) - FINAL)]

        def attempt(case: tuple[str, str, str]) -> Outcome:
            setup, name, when = case
            return suffer(setup, "refuse", NUMBERS[name], str(errno.EPERM if when == "early" else errno.ENOMEM), when)

        with ThreadPoolExecutor(2) as pool:
            for case, outcome in zip(cases, pool.map(attempt, cases)):
                with self.subTest(case=case):
                    self.assertEqual(outcome.status, 0, outcome.describe())
                    # Without mmap from the start there is no heap, and the program runs on glibc's.
                self.assertEqual(int(outcome.stdout) > 0, case[1:] == ("mmap", "late"), "only this makes malloc fail")

    def test_without_userfaultfd_it_stops_the_world_and_says_so(self) -> None:
        outcome = self.survives("incremental", "refuse", NUMBERS["userfaultfd"], str(errno.ENOSYS), "early")
        self.assertEqual({process["dirty_tracking"] for process in outcome.stats}, {"unavailable"})
        self.assertEqual(outcome.total("minor_collections"), 0)
        self.assertGreater(outcome.total("reclaimed_bytes"), 0)

    def test_without_proc_it_skips_and_says_why(self) -> None:
        self.skips("no-proc", "/proc")

    def test_without_descriptors_it_still_collects(self) -> None:
        for setup in SETUPS:
            self.assertEqual(self.survives(setup, "no-descriptors").total("skipped_collections"), 0, setup)

    def test_with_a_thread_that_will_not_stop_it_skips_and_says_why(self) -> None:
        self.skips("deaf-thread", "a thread blocks the stop signal")

    def test_it_still_collects_after_dropping_privilege(self) -> None:
        for setup, settings in SETUPS.items():
            # The statistics go to a descriptor that is already open, as the folder for files is root's.
            outcome = run([VICTIM, "dropped-privilege"], settings | {"GLEANER_STRESS": "2M", "GLEANER_SUMMARY": "1"})
            if outcome.status == CANNOT_SET_UP:
                self.skipTest("dropping privilege takes root")
            self.assertEqual(outcome.status, 0, outcome.describe())
            self.assertEqual(set(re.findall(r"(\d+) skipped", outcome.stderr)), {"0"}, f"{setup}: {outcome.stderr}")


if __name__ == "__main__":
    unittest.main()
