#!/usr/bin/python3
"""The preload really collects incrementally when asked to, and a program cannot tell."""
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "support"))
from preloading import Outcome, build, preloaded, run  # noqa: E402

MB = 1 << 20
SKIPPED = 77


def attempt(behaviour: str, mode: str = "collect", **options: str) -> Outcome:
    settings = preloaded(mode, incremental="1", probation="0", **options)
    return run([build(HERE / "preloaded.c"), behaviour], settings, stats=True)


class Incremental(unittest.TestCase):
    def expect_trains_to_reclaim(self, outcome: Outcome) -> None:
        self.assertEqual(outcome.status, 0, outcome.describe())
        self.assertGreater(outcome.total("minor_collections"), 10)
        self.assertGreater(outcome.total("train_collections"), 2)
        self.assertGreater(outcome.total("train_reclaimed_bytes"), 16 * MB)
        self.assertLess(outcome.total("peak_heap_bytes"), 120 * MB)  # of 190 MB allocated

    def test_steps_reclaim_what_is_lost_when_old(self) -> None:
        self.expect_trains_to_reclaim(attempt("leak"))

    def test_steps_reclaim_what_is_freed_when_free_is_ignored(self) -> None:
        self.expect_trains_to_reclaim(attempt("free", "ignore-free"))

    def test_a_program_that_frees_is_left_alone(self) -> None:
        outcome = attempt("free")
        self.assertEqual((outcome.status, outcome.collections()), (0, 0), outcome.describe())

    def test_a_tracked_mapping_can_be_resized_with_its_neighbour(self) -> None:
        outcome = attempt("remap")
        self.assertEqual(outcome.status, 0, outcome.describe())
        self.assertGreater(outcome.total("reclaimed_bytes"), 16 * MB)


if __name__ == "__main__":
    if not attempt("free").was_incremental():
        print("skipped: this kernel does not offer asynchronous userfaultfd write protection")
        sys.exit(SKIPPED)
    unittest.main()
