#!/usr/bin/python3
"""The summary, SARIF, and what JSON keeps of a process's life."""
import json
import re
import shutil
import urllib.parse

from reporting import MARKUP, PROGRAMS, ReportTest, main
from preloading import build

SOURCE = (PROGRAMS / "parser.c").read_text().splitlines()
[(LINE, TEXT)] = [(number, line.strip()) for number, line in enumerate(SOURCE, 1) if "xmalloc(NODE_SIZE)" in line]
ROW = re.compile(r"^ +(\d+) +(\d+) +(\d+)  (.*)\n(?: +\| (.*))?", re.M)


class Summary(ReportTest):
    def test_one_bug_is_one_finding(self) -> None:
        text = self.gleaner(23, "leaks", "sh", "-c", '"$0"; "$0"; "$0"', self.parser()).stderr
        self.assertGreater(text.count(" leak of "), 200)
        rows = ROW.findall(text.split("To blame: 2 place(s), for 13221 lost byte(s).")[1])
        self.assertEqual(rows[0], ("13200", "240", "3", f"{PROGRAMS}/parser.c:{LINE} in parse_item", TEXT))
        self.assertEqual([row[:3] for row in rows[1:]], [("21", "3", "3")])
        self.assertTrue(rows[1][3].endswith(MARKUP))

    def test_it_leaves_out_what_is_excused(self) -> None:
        program = self.parser()
        (self.folder / "file").write_text("leak:parse_item")
        self.assertIn("To blame: 1 place(s), for 7 lost",
                      self.gleaner(23, "leaks", "--suppressions=file", program).stderr)
        self.assertNotIn("To blame",
                         self.gleaner(23, "leaks", "--json=old", program, LSAN_OPTIONS="print_summary=0").stderr)
        self.assertNotIn("To blame", self.gleaner(0, "leaks", "--baseline=old", program).stderr)

    def test_samples_are_scaled_to_the_sites(self) -> None:
        text = self.gleaner(23, "leaks", "--sample=4K", build(PROGRAMS / "sizes.c", "-g")).stderr
        sizes = {place.split()[-1]: int(size) for size, _, _, place, _ in ROW.findall(text)}
        # Some 1,400 samples are expected of the small blocks, so a fifth is seven standard deviations.
        self.assertAlmostEqual(sizes["small"] / 6000000, 1, delta=0.2)
        self.assertAlmostEqual(sizes["large"] / 2000000, 1, delta=0.01)


class Sarif(ReportTest):
    def test_a_result_names_the_line_from_the_top_of_the_repository(self) -> None:
        sources = self.folder / "project/src #1"
        (self.folder / "project/.git").mkdir(parents=True)
        shutil.copytree(PROGRAMS, sources)
        self.cc("parser", "-g", sources / "../src #1/parser.c")
        self.gleaner(23, "leaks", "--sarif=out", "./parser")
        log = json.loads((self.folder / "out").read_text())
        [run] = log["runs"]
        self.assertEqual((log["version"], len(run["results"])), ("2.1.0", 2))
        result = run["results"][0]
        self.assertIn(result["ruleId"], [rule["id"] for rule in run["tool"]["driver"]["rules"]])
        self.assertIn("4400 byte(s) in 80 block(s) from parse_item", result["message"]["text"])
        self.assertEqual(result["locations"][0]["physicalLocation"],
                         {"artifactLocation": {"uri": urllib.parse.quote("src #1/parser.c")},
                          "region": {"startLine": LINE, "snippet": {"text": TEXT}}})

    def test_a_name_makes_no_link_or_placeholder(self) -> None:
        self.gleaner(23, "leaks", "--sarif=out", self.parser())
        result = json.loads((self.folder / "out").read_text())["runs"][0]["results"][1]
        self.assertEqual(result["locations"][0]["logicalLocations"][0]["fullyQualifiedName"], MARKUP)
        self.assertIn(r"\[a\](b){{0}}", result["message"]["text"])

    def test_a_clean_run_has_no_results(self) -> None:
        self.gleaner(0, "leaks", "--sarif=out", "true")
        self.assertEqual(json.loads((self.folder / "out").read_text())["runs"][0]["results"], [])


class History(ReportTest):
    def test_growth_outlasts_an_idle_check_and_the_exit(self) -> None:
        self.gleaner(23, "leaks", "--every=20ms", "--json=report.json",
                     build(PROGRAMS / "steps.c", "-g"), "report.json")
        [process] = self.saved()
        self.assertEqual(process["check"], "exit")
        growth = process["growth"][0]
        self.assertEqual((growth["stack"][1]["function"], growth["bytes"], growth["new_bytes"]),
                         ("add_to_cache", 400000, 400000))
        self.assertEqual(growth["held_by"]["root"], "global cache")
        times = [moment["time_ms"] for moment in process["history"]]
        self.assertEqual(times, sorted(times))
        self.assertEqual(sorted({moment["lost_bytes"] for moment in process["history"]} - {0}),
                         [50000, 100000, 150000, 200000])


if __name__ == "__main__":
    main()
