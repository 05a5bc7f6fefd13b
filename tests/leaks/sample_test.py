#!/usr/bin/python3
"""`gleaner run --sample`: the sites of what is being reclaimed, and of what grows, against the server's own counts."""
import resource
import subprocess
import unittest
from pathlib import Path
from typing import Any

from watching import GLEANER, WatchTest, functions, program
from preloading import PLAIN


def bytes_by_function(records: list[dict[str, Any]], field: str) -> dict[str, int]:
    sums: dict[str, int] = {}
    for record in records:
        name = functions(record["stack"])[1]
        sums[name] = sums.get(name, 0) + record[field]
    return sums


class Sample(WatchTest):
    def check(self, *options: str) -> None:
        with subprocess.Popen([GLEANER, "run", "--sample=16K", *options, program("growing")], env=PLAIN, text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            assert server.stdin and server.stdout
            for rounds in (1, 2, 3):
                print(file=server.stdin, flush=True)
                pid, sessions, uploads, cached = map(int, server.stdout.readline().split())
                self.gleaner(23, "leaks", "--pid", str(pid), "--json=report.json")
                [report] = self.saved()
                lost = bytes_by_function(report["leaks"], "bytes")
                self.assertEqual(set(lost), {"drop_session", "drop_upload"})
                self.assertAlmostEqual(lost["drop_session"] / sessions, 1, delta=0.05)
                self.assertAlmostEqual(lost["drop_upload"] / uploads, 1, delta=0.05)
                growth = bytes_by_function(report["growth"], "new_bytes")
                self.assertAlmostEqual(growth["add_entry"] / (cached / rounds), 1, delta=0.05)
                self.assertEqual(report["growth"][0]["held_by"]["root"], "global cache")
            resident = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize()
            self.assertLess(resident, cached + sessions + uploads, "what was lost is still in memory")
        self.assertEqual(server.returncode, 0)

    def test_while_collecting(self) -> None:
        self.check()

    def test_without_probation(self) -> None:
        self.check("--probation=0", "--verify")

    def test_while_frees_are_ignored(self) -> None:
        self.check("--mode=ignore-free")

    def test_while_collecting_incrementally(self) -> None:
        self.check("--incremental")


if __name__ == "__main__":
    unittest.main()
