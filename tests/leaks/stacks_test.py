#!/usr/bin/python3
"""Stacks through code that has no unwind tables, and beside a program's own use of libunwind."""
import unittest

from watching import HERE, WatchTest, leaks_in
from preloading import build

NO_TABLES = ["-fno-asynchronous-unwind-tables", "-fno-unwind-tables"]


class Stacks(WatchTest):
    def check_whole(self, *flags: str) -> None:
        leaks = leaks_in(self.gleaner(23, "leaks", self.compile("nested", "app", *NO_TABLES, *flags)).stderr)
        self.assertEqual([(leak.size, leak.objects) for leak in leaks], [(2000, 10), (1000, 10)])
        for leak, caller in zip(leaks, ("second", "first")):
            self.assertTrue(leak.passes_through("inner", "with_alloca", "with_early_return", caller, "main"), leak)

    def test_rules_in_debug_frame(self) -> None:
        self.check_whole("-fomit-frame-pointer")

    def test_frame_pointers_alone(self) -> None:
        self.check_whole("-g0", "-fno-omit-frame-pointer")

    def test_with_neither_every_leak_is_still_found(self) -> None:
        leaks = leaks_in(self.gleaner(23, "leaks", self.compile("nested", "app", *NO_TABLES, "-g0")).stderr)
        self.assertEqual(sum(leak.size for leak in leaks if leak.passes_through("inner")), 3000)

    def test_a_program_that_links_libunwind_catches_its_exceptions(self) -> None:
        self.gleaner(0, "leaks", build(HERE / "programs" / "catcher.cpp", "-Wl,--no-as-needed", "-lunwind"))


if __name__ == "__main__":
    unittest.main()
