#!/usr/bin/python3
"""Which line is blamed and how it is shown, in a check and in a merge of saved reports."""
import json
import re

from reporting import HERE, PROGRAMS, ReportTest, main
from preloading import build, run
from watching import GLEANER, leaks_in, program

BUGS = {"bug_untyped", "bug_typed", "bug_text", "bug_output", "bug_without_lines", "bug_everywhere",
        "bug_beside_result", "bug_beside_opaque"}
LOSER = "#include <stdlib.h>\nint main(void) { void *volatile forgotten = malloc(33); forgotten = 0; return 0; }\n"


def blamed(text: str) -> set[str]:
    return set(re.findall(r"^ +\d+ +\d+ +\d+  \S+ in (\w+)", text.split("To blame")[1], re.M))


class Blame(ReportTest):
    def test_wrappers_are_passed_over_and_callers_are_told_apart(self) -> None:
        (self.folder / "bare.c").write_text("#include <stdlib.h>\nvoid *without_lines(int n) { return malloc(n); }\n")
        self.cc("bare.o", "-c", "bare.c")
        self.cc("app", "-g", PROGRAMS / "wrappers.c", "bare.o")
        text = self.gleaner(23, "leaks", "--json=saved", "--sarif=sarif", "./app").stderr
        self.assertEqual(blamed(text), BUGS)
        self.assertRegex(text, r"2000 +1 +from second_caller \(wrappers.c:\d+\)\n +1000 +1 +from first_caller")
        self.assertRegex(text, r"through new_node \(wrappers.c:\d+\) → obtain ")

        sarif = json.loads((self.folder / "sarif").read_text())["runs"][0]
        paths = [[step["location"]["message"]["text"] for step in flow["threadFlows"][0]["locations"]]
                 for flow in sarif["results"][0]["codeFlows"]]
        self.assertEqual(paths, [["main", f"{which}_caller", "bug_everywhere"] for which in ("second", "first")])
        self.assertTrue(all(rule["help"]["text"] for rule in sarif["tool"]["driver"]["rules"]))

        self.assertEqual(self.gleaner(23, "report", "saved").stderr.split("To blame")[1], text.split("To blame")[1])
        for command in (("report", "saved"), ("leaks", "./app")):
            overruled = self.gleaner(23, command[0], "--wrapper=bug_ever*", "--wrapper=absent", command[1]).stderr
            self.assertEqual(blamed(overruled), BUGS - {"bug_everywhere"} | {"first_caller", "second_caller"})

    def test_paths_are_from_the_top_of_the_repository_wherever_it_runs(self) -> None:
        for name in (".git", "src", "build"):
            (self.folder / name).mkdir()
        (self.folder / "src/lose.c").write_text(LOSER)
        self.tool("sh", "-c", 'cd build && ${CC:-cc} -g -ffile-prefix-map="$0"=. -o lose ../src/lose.c', self.folder)
        for folder in (self.folder, self.folder / "build"):
            text = run([GLEANER, "leaks", "--sarif=out", self.folder / "build/lose"], {}, cwd=folder).stderr
            self.assertIn("forgotten", text)
            self.assertIn('"uri": "src/lose.c"', (folder / "out").read_text())

    def test_zstd_sections_are_read_or_named(self) -> None:
        (self.folder / "lose.c").write_text(LOSER)
        self.cc("lose", "-g", "lose.c")
        if run(["objcopy", "--compress-debug-sections=zstd", "lose"], {}, cwd=self.folder).status:
            self.skipTest("objcopy has no zstd")
        self.assertRegex(self.gleaner(23, "leaks", "./lose").stderr, r"lose\.c:2 in main|compressed with zstd")


class Merging(ReportTest):
    def setUp(self) -> None:
        super().setUp()
        self.twins = build(PROGRAMS / "twins.c", "-O0", "-g", name="twins-g")
        self.gleaner(23, "leaks", "--json=one", self.twins, "deep")
        self.gleaner(23, "leaks", "--json=two", program("two_leaks"))

    def test_files_become_one_report(self) -> None:
        self.gleaner(0, "leaks", "--json=clean", "true")
        self.gleaner(0, "report", "clean")
        text = self.gleaner(23, "report", "one", "two", "--json=all", "clean").stderr
        self.assertIn("3 process(es) checked", text)
        self.assertEqual(self.saved("all"), self.saved("one") + self.saved("two") + self.saved("clean"))
        self.assertEqual([leak.size for leak in leaks_in(self.gleaner(23, "report", "--baseline=two", "all").stderr)],
                         [10])
        self.gleaner(0, "report", "--baseline=one", "--baseline=two", "all")
        self.gleaner(0, "leaks", "--baseline=one", "--baseline=two", self.twins, "deep")

    def test_a_check_that_failed_fails_the_merge(self) -> None:
        self.gleaner(0, "leaks", "--json=stale", "true")
        self.gleaner(0, "leaks", "--json=optional", "--skip=sh", "sh", "-c", "env -i true; exec /bin/true")
        self.gleaner(0, "report", "optional", "stale")
        self.gleaner(2, "leaks", "--json=stale", "--sarif=sarif", "env", "-i", "true")
        self.assertFalse((self.folder / "sarif").exists())
        self.gleaner(2, "leaks", "--json=each.%p", "env", "-i", "true")
        for file in (self.folder / "stale", *self.folder.glob("each.*")):
            self.assertIn("(true) could not be checked", self.gleaner(2, "report", "optional", file).stderr)
        self.assertEqual(len(list(self.folder.glob("each.*"))), 1)

    def test_what_is_no_report_is_named_and_nothing_is_written(self) -> None:
        self.gleaner(23, "report", "--sarif=sarif", "one")
        self.gleaner(0, "run", "--stats=stats", "true")
        (self.folder / "empty").touch()
        (self.folder / "cut").write_text((self.folder / "one").read_text()[:200])
        for name in ("sarif", "stats", "empty", "cut"):
            self.assertRegex(self.gleaner(2, "report", "--json=all", "one", name).stderr,
                             rf"\Agleaner: {name}:.*this is not a report.*\n\Z")
        self.assertFalse((self.folder / "all").exists())


class Releases(ReportTest):
    def test_every_saved_report_can_be_merged(self) -> None:
        files = sorted(HERE.glob("released/**/*.json"))
        self.gleaner(23, "report", "--json=all", "--html=page", "--pprof=profile", *files)
        self.assertEqual([process["lost_bytes"] for process in self.saved("all")],
                         [process["lost_bytes"] for file in files for process in self.saved(str(file))])


if __name__ == "__main__":
    main()
