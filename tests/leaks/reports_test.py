#!/usr/bin/python3
"""Statuses, suppressions, baselines and the files that a report can be saved in."""
import html
import os
import pty
import re
import subprocess
import unittest

from watching import GLEANER, WatchTest, leaks_in, program
from preloading import PLAIN


class Statuses(WatchTest):
    def test_the_status_can_be_set(self) -> None:
        self.gleaner(9, "leaks", "--exit-code=9", program("two_leaks"), LSAN_OPTIONS="exitcode=8")
        self.assertEqual(self.sizes(0, program("two_leaks"), LSAN_OPTIONS="exitcode=0"), [100])
        self.assertEqual(self.sizes(0, program("two_leaks"), LSAN_OPTIONS="verbosity=0,detect_leaks=0"), [])

    def test_children_keep_their_status_and_their_reports_stay_apart(self) -> None:
        script = 'for i in 1 2 3 4 5 6; do "$0" && echo fine & done; wait'
        outcome = self.gleaner(23, "leaks", "sh", "-c", script, program("chains"), LSAN_OPTIONS="max_leaks=200")
        self.assertEqual(outcome.stdout, "fine\n" * 6)
        reports = [text for text in outcome.stderr.split("=" * 65) if "Omitting" in text]
        self.assertEqual([len(leaks_in(text)) for text in reports], [200] * 6)

    def test_a_program_that_cannot_be_checked_does_not_pass(self) -> None:
        self.assertIn("statically linked", self.gleaner(2, "leaks", self.compile("two_leaks", "app", "-static")).stderr)

    def test_bad_input_is_named_before_the_program_runs(self) -> None:
        (self.folder / "bad").write_text("leak:fine\n\nlaek:oops\n")
        for option, message in (("--suppressions=bad", "/bad:3: expected leak:PATTERN"),
                                ("--baseline=bad", "/bad:1: '[' or '{' expected near 'leak': this is not a report"),
                                ("--baseline=absent", "/absent: No such file"),
                                ("--json=absent/report.json", "/absent/report.json: No such file")):
            outcome = self.gleaner(2, "leaks", option, "echo", "ran")
            self.assertEqual(outcome.stdout, "")
            self.assertIn(message, outcome.stderr)
        for code in ("x", "256"):
            self.assertIn(f"exitcode: '{code}' is not",
                          self.gleaner(2, "leaks", "true", LSAN_OPTIONS=f"exitcode={code}").stderr)


class Known(WatchTest):
    def test_a_baseline_outlasts_a_rebuild_and_lets_no_new_leak_by(self) -> None:
        for strip in ("-g", "-s"):
            self.gleaner(23, "leaks", "--json=old.json", self.compile("two_leaks", "app", strip))
            self.compile("two_leaks", "app", "-DSHIFTED", "-O1", strip)
            self.assertEqual(self.sizes(0, "--baseline=old.json", "./app"), [])
            self.compile("two_leaks", "app", "-DSHIFTED", "-DWITH_NEW", strip)
            self.assertEqual(self.sizes(23, "--baseline=old.json", "--json=report.json", "./app"), [200])
            self.assertEqual([leak["known"] for leak in self.saved()[0]["leaks"]], [False, True])

    def test_written_suppressions_cover_those_leaks_alone(self) -> None:
        self.gleaner(23, "leaks", "--write-suppressions=made", program("two_leaks"))
        text = self.gleaner(0, "leaks", "--suppressions=made", program("two_leaks")).stderr
        self.assertIn("      1        100 leak in load\n", text)
        self.assertEqual(self.sizes(23, "--suppressions=made", program("graph"), "1", "-"), [4096])

    def test_several_files_add_up(self) -> None:
        (self.folder / "one").write_text("leak:^load$")
        (self.folder / "two").write_text("leak:graph.c", encoding="utf-16")
        self.gleaner(0, "leaks", "--suppressions=one", "--suppressions=two", "sh", "-c", '"$0"; exec "$1" 1 -',
                     program("two_leaks"), program("graph"))


class Files(WatchTest):
    def test_names_stay_text_in_every_format(self) -> None:
        name = "<script>\"it's\";\\&\n\udcff"
        self.gleaner(23, "leaks", "--json=report.json", "--html=page", "--folded=folded",
                     self.compile("two_leaks", name, "-s"))
        self.assertEqual(self.saved()[0]["command"], f"{self.folder}/{name[:-1]}\ufffd")
        page = (self.folder / "page").read_text()
        self.assertEqual(page.count("<script>"), 1)
        self.assertIn(name[:-2], html.unescape(page))
        self.assertNotRegex(page, "src=|href=")
        self.assertRegex((self.folder / "folded").read_text(errors="replace"),
                         r"\Adirect;.*;<script>\"it's\"_\\&_.\+0x[0-9a-f]+;malloc 100\n\Z")

    def test_files_are_private_and_may_be_one_a_process(self) -> None:
        text = self.gleaner(23, "leaks", "--json=%p.json", program("two_leaks"), LSAN_OPTIONS="log_path=log").stderr
        saved, log = sorted(self.folder.iterdir())
        self.assertEqual((text, log.name), ("", f"log.{self.saved(saved.name)[0]['pid']}"))
        self.assertEqual([leak.size for leak in leaks_in(log.read_text())], [100])
        self.assertEqual([path.stat().st_mode & 0o777 for path in (saved, log)], [0o600, 0o600])

    @unittest.skipUnless(os.geteuid() == 0, "needs a second user")
    def test_another_users_link_is_not_followed(self) -> None:
        (self.folder / "link").symlink_to("target")
        os.lchown(self.folder / "link", 65534, 65534)
        self.assertIn("belongs to another user", self.gleaner(2, "leaks", "--json=link", "true").stderr)
        self.assertFalse((self.folder / "target").exists())

    def test_colour_is_for_terminals(self) -> None:
        ours, theirs = pty.openpty()
        subprocess.run([GLEANER, "leaks", program("two_leaks")], env={**PLAIN, "TERM": "xterm", "NO_COLOR": ""},
                       stderr=theirs)
        self.assertTrue(re.search(rb"\033\[31m==\d+==ERROR: LeakSanitizer", os.read(ours, 4096)))
        os.close(ours)
        os.close(theirs)
        self.assertNotIn("\033", self.gleaner(23, "leaks", program("two_leaks")).stderr)


if __name__ == "__main__":
    unittest.main()
