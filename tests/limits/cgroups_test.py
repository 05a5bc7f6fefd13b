#!/usr/bin/python3
"""Programs survive the limits of a service, and a worker goes on sharing what its master loaded."""
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from cgroups import memory_limit  # noqa: E402
from preloading import BUILD, Outcome, build, preloaded, run  # noqa: E402

MB = 1 << 20
CANNOT_SET_UP = 77


class Limits(unittest.TestCase):
    def holds(self, scene: str, limit: int | None = None, **options: str) -> Outcome:
        command = [str(build(HERE / "scenes.c")), scene]
        if limit is None:
            outcome = run(command, preloaded(**options), stats=True)
        else:
            with memory_limit(limit) as enter:
                [file] = [path for name in ("memory.max", "memory.limit_in_bytes")
                          if (path := Path(enter[-1], name)).exists()]
                variables = [f"{name}={value}" for name, value in preloaded(**options).items()]
                outcome = run([*enter, "env", *variables, *command], {"LIMIT_FILE": str(file)}, stats=True, cwd=BUILD)
        if outcome.status == CANNOT_SET_UP:
            self.skipTest(outcome.stderr.partition("\n")[0])
        self.assertEqual(outcome.status, 0, outcome.describe())
        return outcome

    def test_a_limit_that_is_lowered_later_is_kept(self) -> None:
        self.assertLess(self.holds("leak_as_the_limit_falls", 1024 * MB).total("peak_heap_bytes"), 32 * MB)

    def test_workers_that_share_a_limit_share_the_room(self) -> None:
        self.holds("leak_in_many_workers", 128 * MB)

    def test_a_big_request_waits_for_room(self) -> None:
        # The short pause budget has a copy do the marking, however fast the machine.
        self.assertGreater(self.holds("lose_big_buffers", 200 * MB, pause_ms="0.1").collections(), 2)

    def test_so_it_does_with_no_disk(self) -> None:
        self.holds("lose_big_buffers_in_memory", 200 * MB)

    def test_the_limit_is_still_seen_once_the_first_thread_has_ended(self) -> None:
        self.holds("lose_after_main_has_ended", 60 * MB)

    def test_cache_that_can_be_dropped_counts_as_room(self) -> None:
        self.assertLessEqual(self.holds("grow_beside_cache", 80 * MB).collections(), 1)

    def test_collections_leave_a_workers_inheritance_shared(self) -> None:
        # There is no room for a second copy of what is shared, whose labels alone take 6 MB.
        outcome = self.holds("collect_in_a_worker", 420 * MB)
        self.assertEqual([stats["full_collections"] > 0 for stats in outcome.stats], [True, True])
        self.assertLess(int(outcome.stdout), 7 * MB)

    def test_a_small_program_fits_the_usual_limit_on_locked_memory(self) -> None:
        self.holds("lock_all_memory")


if __name__ == "__main__":
    unittest.main()
