#!/usr/bin/python3
"""The libraries against what Debian 12's packages import (imported.tsv), the table in the manual, and the tests."""
import csv
import os
import re
import subprocess
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
LIBRARIES = Path(os.environ["top_builddir"], "src/libgc/.libs")


def exports(library: str) -> dict[str, tuple[str, str]]:
    """Each export's type and size, as imported.tsv writes them."""
    listing = subprocess.run(["nm", "--defined-only", "--dynamic", "--portability", LIBRARIES / library],
                             capture_output=True, text=True, check=True).stdout
    rows = [fields for line in listing.splitlines() if len(fields := line.split()) == 4]
    return {name: ("func", "-") if kind == "T" else ("object", str(int(size, 16))) for name, kind, _, size in rows}


class Symbols(unittest.TestCase):
    def test_every_import_is_exported_with_its_type_and_size(self) -> None:
        with (HERE / "imported.tsv").open() as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        found = {library: exports(library) for library in {row["library"] for row in rows}}
        self.assertGreater(len(rows), 100)
        self.assertEqual([row["name"] for row in rows
                          if found[row["library"]].get(row["name"]) != (row["type"], row["size"])], [])

    def test_the_manual_accounts_for_every_export(self) -> None:
        page = (HERE.parents[1] / "docs/reference/libgc.md").read_text()
        rows = re.findall(r"^\| (`.*?) \| (works|hint|left out) \|", page, re.MULTILINE)
        listed = [(name, status) for names, status in rows for name in re.findall(r"`(\w+)`", names)]
        self.assertEqual(sorted(name for name, status in listed if status != "left out"), sorted(exports("libgc.so.1")))

    def test_every_export_is_used_by_a_test(self) -> None:
        programs = [LIBRARIES.parents[2] / "tests/libgc" / name for name in ("contract_test", "own_test", "cpp_test")]
        used = subprocess.check_output(["nm", "--dynamic", "--portability", *programs], text=True).split()
        self.assertEqual(sorted(set(exports("libgc.so.1")) - set(used)), [])


if __name__ == "__main__":
    unittest.main()
