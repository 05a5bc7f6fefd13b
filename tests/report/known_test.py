#!/usr/bin/python3
"""Suppressions and baselines excuse the leaks that they were made from, however those are built, and no others."""
import itertools

from reporting import HERE, PROGRAMS, ReportTest, main
from preloading import build

CALLS = PROGRAMS / "calls.c"
NEW_LEAKS = {"second-call": 999, "new-caller": 999, "same-size": 100}


class Suppressions(ReportTest):
    def test_a_written_entry_does_not_hide_its_twin(self) -> None:
        for flag, pair in itertools.product(("-g", "-s"), ("deep", "inlined", "allocator")):
            with self.subTest(flag=flag, pair=pair):
                program = build(PROGRAMS / "twins.c", "-O0", flag, name=f"twins{flag}")
                self.assertEqual(self.sizes(23, "--write-suppressions=made", program, pair), [10])
                self.assertEqual(self.sizes(23, "--suppressions=made", program, pair, "both"), [20])

    def test_unused_ones_are_listed_on_request(self) -> None:
        (self.folder / "file").write_text("leak:deep\nleak:absent\n"
                                          "{\nby name\nMemcheck:Leak\nfun:calloc\n}\nleak:^main$")
        program = build(PROGRAMS / "twins.c", "-O0", "-g", name="twins-g")
        command = ("--suppressions=file", "sh", "-c", '"$0" deep; "$0" plain', program)
        self.assertNotIn("absent", self.gleaner(0, "leaks", *command).stderr)
        self.assertRegex(self.gleaner(0, "leaks", "--unused-suppressions", *command).stderr,
                         r"Unused suppressions: 2 of 4\.\n\S*/file:2: absent\n\S*/file:3: by name\n\Z")


class Baselines(ReportTest):
    def test_any_build_is_a_baseline_for_any_other(self) -> None:
        builds = {"plain": ("-O0", "-g"), "fast": ("-O2", "-g"), "unrolled": ("-O3", "-funroll-loops"),
                  "stripped": ("-O2", "-s")}
        for name, flags in builds.items():
            self.gleaner(23, "leaks", f"--json={name}.json", self.cc(name, *flags, CALLS))
        for saved, today in itertools.permutations(builds, 2):
            with self.subTest(saved=saved, today=today):
                self.assertEqual(self.sizes(0, f"--baseline={saved}.json", f"./{today}"), [])
                for extra, size in NEW_LEAKS.items():
                    self.assertIn(size, self.sizes(23, f"--baseline={saved}.json", f"./{today}", extra), extra)

    def test_the_flag_replaces_the_variable(self) -> None:
        self.cc("calls", "-O0", "-g", CALLS)
        self.gleaner(23, "leaks", "--json=few.json", "./calls")
        self.gleaner(23, "leaks", "--json=all.json", "./calls", "new-caller")
        self.assertEqual(self.sizes(0, "./calls", "new-caller", GLEANER_BASELINE="all.json"), [])
        self.assertEqual(self.sizes(23, "--baseline=few.json", "./calls", "new-caller", GLEANER_BASELINE="all.json"),
                         [999])

    def test_debug_files_may_come_and_go(self) -> None:
        self.cc("calls", "-O2", "-g", CALLS)
        self.tool("objcopy", "--only-keep-debug", "calls", "calls.debug")
        self.tool("objcopy", "--strip-all", "--add-gnu-debuglink=calls.debug", "calls")
        self.assertIn("in open_table", self.gleaner(23, "leaks", "--json=with.json", "./calls").stderr)
        (self.folder / "calls.debug").rename(self.folder / "away")
        self.assertNotIn("in open_table", self.gleaner(23, "leaks", "--json=without.json", "./calls").stderr)
        self.assertEqual(self.sizes(23, "--baseline=with.json", "./calls", "second-call"), [999])
        (self.folder / "away").rename(self.folder / "calls.debug")
        self.assertEqual(self.sizes(23, "--baseline=without.json", "./calls", "second-call"), [999])


class FirstRelease(ReportTest):
    """The files in released/ were written by earlier releases. They must never be written again."""
    FILES = HERE / "released"

    def test_its_files_mean_what_they_did(self) -> None:
        self.cc("calls", "-O0", "-g", CALLS)
        for option in (f"--baseline={self.FILES}/calls.json", f"--suppressions={self.FILES}/calls.supp"):
            self.assertEqual(self.sizes(0, option, "./calls"), [])
            self.assertEqual(self.sizes(23, option, "./calls", "new-caller"), [999])

    def test_its_rust_names_hold_under_a_new_hash(self) -> None:
        self.cc("rust", "-DHASH=\"fedcba9876543210\"", PROGRAMS / "rust_names.c")
        text = self.gleaner(23, "leaks", "./rust").stderr
        self.assertIn(" in demo::Pool<T>::grow ", text)
        self.assertIn(" in demo::fill ", text)
        for option in (f"--baseline={self.FILES}/rust.json", f"--suppressions={self.FILES}/rust.supp"):
            self.assertEqual(self.sizes(0, option, "./rust"), [])


class SecondRelease(FirstRelease):
    FILES = HERE / "released/b797ae5"


class Modules(ReportTest):
    def test_two_builds_without_an_id_at_one_path_have_their_own_names(self) -> None:
        for name in ("first", "other"):
            self.cc(name, "-Wl,--build-id=none", f"-Drepeat=in_{name}", CALLS)
        script = "cat first >test; chmod +x test; ./test; cat other >test; ./test"
        text = self.gleaner(23, "leaks", "sh", "-c", script).stderr
        self.assertRegex(text, r"(?s)in in_first .*Command: \./test.* in in_other ")


if __name__ == "__main__":
    main()
