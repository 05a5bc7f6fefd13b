#!/usr/bin/python3
"""Programs that come with another allocator, and programs that a check leaves out."""
import ctypes.util
import subprocess
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent / name) for name in ("leaks", "support")]
from preloading import build, preloaded, run  # noqa: E402
from watching import WatchTest, program  # noqa: E402

MODES = ("collect", "ignore-free", "quarantine")


class Allocators(WatchTest):
    def linked_with(self, library: str, *flags: str) -> Path:
        file = ctypes.util.find_library(library)
        if not file:
            self.skipTest(f"needs lib{library}")
        return build(HERE / "other_allocator.c", "-ldl", "-Wl,--no-as-needed", f"-l:{file}", *flags,
                     name=library + "".join(flags).replace(",", ""))

    def assert_runs(self, *command: str | Path) -> None:
        for mode in MODES:
            outcome = run(command, preloaded(mode))
            self.assertEqual(outcome.status, 0, f"{mode}: {outcome.describe()}")

    def test_its_own_calls_work_in_every_mode_and_are_checked(self) -> None:
        for library, *flags in (("jemalloc",), ("jemalloc", "-Wl,-z,now"), ("tcmalloc_minimal",), ("mimalloc",)):
            with self.subTest(library):
                binary = self.linked_with(library, *flags)
                self.assert_runs(binary)
                self.gleaner(0, "audit", binary)
                self.assertEqual(self.sizes(23, binary), [777])

    def test_what_cannot_be_seen_works_and_is_not_passed(self) -> None:
        commands: list[list[str | Path]] = [[self.linked_with("mimalloc", "-DRARE")],
                                            [self.linked_with("mimalloc"), "looked-up"],
                                            [self.linked_with("jemalloc"), "arena"]]
        for command in commands:
            self.assert_runs(*command)
            self.assertIn("could not be checked", self.gleaner(2, "leaks", *command).stderr)

    def test_a_heap_apart_from_mallocs_is_not_passed(self) -> None:
        self.linked_with("jemalloc")
        (self.folder / "apart.c").write_text("void *mallocx(long, int);\nint main(void) { return !mallocx(9, 0); }\n")
        subprocess.run(["sh", "-c", "${CC:-cc} -o apart apart.c -lc -l:libjemalloc.so.2"], cwd=self.folder, check=True)
        self.assertIn("could not be checked", self.gleaner(2, "leaks", "./apart").stderr)

    def test_a_program_without_them_does_not_find_them(self) -> None:
        self.assertEqual(run([build(HERE / "other_allocator.c", "-ldl")], preloaded()).stdout, "none\n")


class Skipped(WatchTest):
    def test_it_has_glibcs_malloc(self) -> None:
        text = self.gleaner(0, "leaks", "--only=true", "sh", "-c", '"$0"; exec /bin/true', program("doubled")).stderr
        self.assertIn("double free detected", text)
        self.assertNotIn("gleaner", text)

    def test_a_sanitizer_keeps_its_heap(self) -> None:
        # Not position-independent: older sanitizers fail at random where the kernel randomises 32 bits.
        try:
            binary = build(HERE.parent / "leaks/programs/doubled.c", "-fsanitize=address", "-no-pie", name="sanitized")
        except subprocess.CalledProcessError:
            self.skipTest("needs AddressSanitizer")
        outcome = self.gleaner(0, "leaks", "--skip=sanitized", "--skip=sh", "sh", "-c", '"$0"; exec /bin/true', binary)
        self.assertIn("AddressSanitizer: attempting double-free", outcome.stderr)
        self.assertIn("built with a sanitizer", self.gleaner(1, "run", binary).stderr)


if __name__ == "__main__":
    unittest.main()
