#!/usr/bin/python3
"""Go's pprof reads the profile."""
import gzip
import re

from reporting import MARKUP, PROGRAMS, ReportTest, main
from preloading import build


class Profile(ReportTest):
    def top(self, *options: str) -> dict[str, tuple[int, int]]:
        """Each function's own part, and that with its callees'."""
        text = self.tool("go", "tool", "pprof", "-top", "-nodefraction=0", "-edgefraction=0", "-unit=byte", *options,
                         "profile", HOME=str(self.folder))
        rows = re.findall(r"^ *(\d+)\w* +\S+% +\S+% +(\d+)\w* +\S+% +(.*)", text, re.M)
        return {name: (int(own), int(total)) for own, total, name in rows}

    def test_live_and_lost_memory_are_there_by_site(self) -> None:
        program = self.parser()
        self.gleaner(23, "leaks", "--pprof=profile", program)
        program.unlink()
        self.assertIn(b"parser.c", gzip.decompress((self.folder / "profile").read_bytes()))
        in_use, lost, live = self.top(), self.top("-sample_index=lost_space"), self.top("-sample_index=live_objects")
        self.assertEqual((in_use["main"], in_use["make_table"]), ((0, 5407), (1000, 1000)))
        self.assertEqual((lost["parse_item"], lost[MARKUP]), ((0, 4400), (7, 7)))
        self.assertNotIn("make_table", lost)
        self.assertEqual((live["main"], live["make_table"]), ((0, 1), (1, 1)))

    def test_growth_is_there_too(self) -> None:
        self.gleaner(23, "leaks", "--every=20ms", "--json=report.json", "--pprof=profile",
                     build(PROGRAMS / "steps.c", "-g"), "report.json")
        self.assertEqual(self.top("-sample_index=growth_space")["add_to_cache"], (400000, 400000))

    def test_a_large_profile_with_inlined_calls_is_whole(self) -> None:
        program = build(PROGRAMS / "twins.c", "-O0", "-g", name="twins-g")
        self.gleaner(23, "leaks", "--pprof=profile", "sh", "-c", '"$0" inlined both; for i in $(seq 20); do "$1"; done',
                     program, self.parser())
        self.assertGreater(len(gzip.decompress((self.folder / "profile").read_bytes())), 1 << 16)
        lost = self.top("-sample_index=lost_space")
        self.assertEqual((lost["inlined (inline)"], lost["parse_item"]), ((20, 20), (0, 20 * 4400)))


if __name__ == "__main__":
    main("go")
