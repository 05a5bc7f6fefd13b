#!/usr/bin/python3
"""The audit finds hidden pointers, and clears programs that have none."""
import shutil
import unittest

from watching import WatchTest, functions, program


class Audit(WatchTest):
    def hazards(self, how: str) -> list[tuple[str, str, int]]:
        self.assertIn("Verdict: collect is NOT SAFE",
                      self.gleaner(23, "audit", "--json=report.json", program("hidden"), how).stderr)
        return [(found["kind"], functions(found["stack"])[1], found["objects"]) for found in self.saved()[0]["hazards"]]

    def test_an_xor_linked_list(self) -> None:
        [(kind, function, objects)] = self.hazards("xor")
        self.assertEqual((kind, function), ("freed", "build_list"))
        self.assertGreater(objects, 90)

    def test_each_use_of_a_pointer_that_went_through_a_pipe(self) -> None:
        for how in ("freed", "resized", "written", "reachable-again"):
            self.assertEqual(self.hazards(how), [(how, "send_block", 1)])

    def test_a_table_that_is_only_read(self) -> None:
        for how in ("read-alone", "read-by-kernel"):
            self.assertEqual(self.hazards(how), [("read", "fill_table", 1)])
        self.assertIn(("read", "fill_table", 1), self.hazards("read-among-lost"))

    def test_a_plain_leak_is_no_hazard(self) -> None:
        text = self.gleaner(0, "audit", program("hidden"), "never").stderr
        self.assertIn("40 byte(s) in 1 block(s) were lost and never used again", text)
        self.assertIn("One run cannot show that it is safe", text)

    def test_the_audit_does_not_find_its_own_traces(self) -> None:
        self.assertRegex(self.gleaner(0, "audit", program("hidden"), "signals").stderr, r"in (199\d\d|20000) block")

    def test_real_programs_are_cleared(self) -> None:
        for command in (["lua5.4", "-e", "t = {} for i = 1, 1e5 do t[i % 999] = {tostring(i)} end"],
                        ["sqlite3", ":memory:", "create table t as select value, hex(value) h from "
                         "generate_series(1, 20000); create index i on t(h); select count(distinct h) from t"]):
            with self.subTest(command[0]):
                if not shutil.which(command[0]):
                    self.skipTest("not installed")
                self.assertRegex(self.gleaner(0, "audit", *command).stderr, r"Audit: \d\d+ coll.*\nVerdict: no sign")


if __name__ == "__main__":
    unittest.main()
