#!/usr/bin/python3
"""The heap's use of memory, mappings and address space, as a program and the kernel see it."""
import platform
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import Outcome, build, preloaded, run  # noqa: E402

CANNOT_SET_UP = 77


class Footprint(unittest.TestCase):
    def passed(self, outcome: Outcome) -> str:
        if outcome.status == CANNOT_SET_UP:
            self.skipTest("this kernel or its limits do not allow it")
        self.assertEqual(outcome.status, 0, outcome.describe())
        return outcome.stdout

    def scene(self, name: str, *before: str) -> str:
        return self.passed(run([*before, build(HERE / "scenes.c", "-ldl"), name], preloaded(probation="0")))

    def test_what_a_mapping_carries_ends_with_the_block_and_survives_realloc(self) -> None:
        program = build(HERE / "attributes.c")
        names = self.passed(run([program], {})).split()
        self.assertIn("dontfork", names)
        for name in names:
            with self.subTest(name):
                self.passed(run([program, name], preloaded()))

    def test_buffers_that_are_barely_touched_take_little_memory(self) -> None:
        self.scene("sparse_buffers")

    def test_a_dense_heap_gets_huge_pages_whatever_the_size_of_its_blocks(self) -> None:
        self.scene("dense_heap")

    def test_threads_that_hold_a_few_blocks_take_little_memory(self) -> None:
        self.scene("many_threads")

    def test_buffers_that_realloc_moves_take_few_mappings_and_stay_sparse(self) -> None:
        self.scene("moved_buffers")

    def test_realloc_keeps_the_contents_when_few_mappings_are_left(self) -> None:
        self.scene("few_mappings_left")

    def test_realloc_of_a_read_only_block_gives_one_that_can_be_written(self) -> None:
        self.scene("read_only_buffer")

    def test_a_small_address_limit_leaves_the_collector_its_memory(self) -> None:
        # The heap grows by 2 MB at a time, so these leave it every remainder.
        for kilobytes in range(20_000, 22_200, 300):
            with self.subTest(kilobytes):
                self.scene("leaking_loop", "sh", "-c", f'ulimit -v {kilobytes} && exec "$@"', "sh")

    def test_the_other_names_of_glibc_s_allocator_lead_here(self) -> None:
        self.scene("other_names")

    def test_the_heap_moves_from_run_to_run_only_if_addresses_are_randomised(self) -> None:
        fixed = ("setarch", platform.machine(), "-R")
        if run([*fixed, "true"], {}).status != 0 or Path("/proc/sys/kernel/randomize_va_space").read_text() == "0\n":
            self.skipTest("randomisation cannot be turned both on and off")
        self.assertEqual(len({self.scene("first_address", *fixed) for _ in range(3)}), 1)
        self.assertGreater(len({self.scene("first_address") for _ in range(3)}), 1)


if __name__ == "__main__":
    unittest.main()
