#!/usr/bin/python3
"""Valgrind and Gleaner each write suppressions for some fifty kinds of leak, and each accepts the other's."""
import re
from pathlib import Path

from reporting import PROGRAMS, ReportTest, main
from preloading import run

# Valgrind 3.19 cannot read the DWARF 5 that clang writes.
FLAGS = ("-O2", "-gdwarf-4", "-pthread", "-fno-builtin", "-D_GNU_SOURCE")


class Exchange(ReportTest):
    def valgrind(self, *arguments: str | Path) -> str:
        outcome = run(["valgrind", "--leak-check=full", "--gen-suppressions=all", *arguments], {}, 240, cwd=self.folder)
        self.assertEqual(outcome.status, 0, outcome.stderr)
        return outcome.stderr

    def exchange(self, program: Path, kinds: int) -> None:
        entries = re.findall(r"^\{\n.*?^\}\n", self.valgrind(program), re.M | re.S)
        self.assertGreaterEqual(len(entries), kinds)
        (self.folder / "theirs").write_text("".join(entries))
        self.assertEqual(self.sizes(0, "--suppressions=theirs", program), [])

        self.assertGreaterEqual(len(self.sizes(23, "--write-suppressions=ours", program)), kinds)
        self.assertEqual(self.sizes(0, "--suppressions=ours", program), [])
        text = self.valgrind("--suppressions=ours", program)
        self.assertIn("definitely lost: 0 bytes", text)
        self.assertIn("indirectly lost: 0 bytes", text)

    def c_program(self, *flags: str) -> Path:
        self.cc("libkinds.so", *FLAGS, *flags, "-shared", "-fPIC", PROGRAMS / "kinds.so.c",
                f"-Wl,--version-script={PROGRAMS}/kinds.map")
        return self.cc("kinds", *FLAGS, *flags, PROGRAMS / "kinds.c", "-L.", "-lkinds", "-Wl,-rpath,$ORIGIN")

    def test_c(self) -> None:
        self.exchange(self.c_program(), 32)

    def test_stripped_c(self) -> None:
        self.exchange(self.c_program("-s"), 32)

    def test_cxx(self) -> None:
        self.exchange(self.cc("kinds", *FLAGS, "-std=gnu++17", PROGRAMS / "kinds.cpp"), 17)


if __name__ == "__main__":
    main("valgrind")
