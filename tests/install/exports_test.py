#!/usr/bin/python3
"""Each installed library exports exactly the names in its version script, and the preload needs only glibc."""
import os
import re
import subprocess
import unittest
from pathlib import Path

SOURCE = Path(os.environ["top_srcdir"])
LIBDIR = Path(os.environ["staged_prefix"], "bin", os.environ["libdir_from_bindir"])
LISTS = {
    "libgleaner-preload.so": "preload/exports.map",
    "gleaner/libgc.so": "src/libgc/libgc.map",
    "gleaner/libgccpp.so": "src/libgc/libgccpp.map",
    "gleaner/libgctba.so": "src/libgc/libgctba.map",
}


def listed(script: str) -> set[str]:
    return set(re.findall(r"^ *(\w+);$", (SOURCE / script).read_text(), re.M))


def defined(library: str, which: str) -> set[str]:
    table = subprocess.check_output(["nm", which, "--defined-only", "--format=posix", LIBDIR / library], text=True)
    return set(re.findall(r"^(\S+) [A-Za-z] ", table, re.M))


class Exports(unittest.TestCase):
    def test_every_shared_library_has_a_list(self) -> None:
        self.assertCountEqual([str(path.relative_to(LIBDIR)) for path in LIBDIR.rglob("*.so")], LISTS)

    def test_each_exports_its_list(self) -> None:
        for library, script in LISTS.items():
            with self.subTest(library):
                self.assertSetEqual(defined(library, "--dynamic"), listed(script))

    def test_the_archive_hides_the_same_names(self) -> None:
        self.assertSetEqual(defined("gleaner/libgc.a", "--extern-only"), listed(LISTS["gleaner/libgc.so"]))

    def test_the_preload_brings_no_library_into_a_program(self) -> None:
        dynamic = subprocess.check_output(["readelf", "-d", LIBDIR / "libgleaner-preload.so"], text=True)
        needed = set(re.findall(r"\(NEEDED\).*\[(.*)\]", dynamic))
        self.assertEqual(needed - {"ld-linux-x86-64.so.2", "ld-linux-aarch64.so.1"}, {"libc.so.6"})

    def test_no_library_asks_the_loader_for_its_variables(self) -> None:
        """That call may allocate, in the middle of malloc or of a signal's handler."""
        for library in LISTS:
            imports = subprocess.check_output(["nm", "--dynamic", "--undefined-only", LIBDIR / library], text=True)
            self.assertNotIn("__tls_get_addr", imports, library)


if __name__ == "__main__":
    unittest.main()
