#!/usr/bin/python3
"""What a check finds besides lost blocks, beside what valgrind finds in the same programs."""
import gzip
import json
import re
import shutil
import unittest
from collections import Counter
from pathlib import Path
from typing import Any

from watching import HERE, WatchTest, functions, leaks_in, program
from preloading import build, run

ALL = "--also=descriptors,mappings,threads,mismatches,reachable"
# Valgrind 3.19 cannot read the DWARF 5 that clang writes.
RESOURCES = build(HERE / "programs/resources.c", "-gdwarf-4", "-O0", "-ldl")
PAIRS = build(HERE / "programs/pairs.cpp", "-gdwarf-4", "-O0")
SCENE = re.compile(r"\b(by_\w+|(?:malloc|new|array)_(?:free|delete|array))\b")


def scene_in(text: str) -> str:
    return next(iter(SCENE.findall(text)), "")


class AlsoTest(WatchTest):
    def found(self, *arguments: str | Path) -> list[dict[str, Any]]:
        self.gleaner(23, "leaks", "--json=report.json", *arguments)
        return list(self.saved()[-1]["also"])

    def by_scene(self, records: list[dict[str, Any]], field: str = "objects") -> Counter[str]:
        totals: Counter[str] = Counter()
        for record in records:
            totals[scene_in(" ".join(functions(record["stack"])))] += record[field]
        return totals


class Kinds(AlsoTest):
    def test_nothing_is_found_unasked_or_in_a_tidy_run(self) -> None:
        commands: list[list[str | Path]] = [[RESOURCES], [PAIRS], [ALL, RESOURCES, "tidy"], [ALL, PAIRS, "right"]]
        for command in commands:
            self.assertEqual(self.gleaner(0, "leaks", *command).stderr, "")

    def test_mappings_and_threads(self) -> None:
        self.assertEqual(self.by_scene(self.found("--also=mappings", RESOURCES), "bytes"), {"by_mmap": 8192})
        self.assertEqual(self.by_scene(self.found("--also=threads", RESOURCES)),
                         {"by_thread": 1, "by_thread_on_own_stack": 1, "by_endless_thread": 1})

    def test_a_child_answers_only_for_its_own(self) -> None:
        self.found("--also=descriptors", "--also", "mappings,threads", RESOURCES, "fork")
        self.assertEqual(self.by_scene(self.saved()[0]["also"]), {"by_socket": 1})

    def test_an_executable_at_a_fixed_address_that_is_bound_at_once(self) -> None:
        fixed = self.compile("resources", "fixed", "-D_GNU_SOURCE", "-no-pie", "-Wl,-z,now", "-pthread", "-ldl")
        self.assertEqual(sum(self.by_scene(self.found("--also=descriptors", fixed)).values()), 14)

    def test_every_kind_reaches_every_format_and_can_be_excused(self) -> None:
        both = ("--skip=sh", "sh", "-c", '"$0"; "$1"', RESOURCES, PAIRS)
        files = ("json", "sarif", "html", "folded", "pprof", "write-suppressions")
        text = self.gleaner(23, "leaks", ALL, *(f"--{name}={name}" for name in files), *both).stderr
        self.assertNotIn("LeakSanitizer", text)
        texts = [text.split("To blame")[0], gzip.decompress((self.folder / "pprof").read_bytes()).decode("latin-1"),
                 *((self.folder / name).read_text() for name in files if name != "pprof")]
        for scene in ("by_open", "by_mmap", "by_thread", "new_free", "by_keeping"):
            self.assertEqual([scene in text for text in texts], [True] * len(texts), scene)
        rules = {result["ruleId"] for result in json.loads((self.folder / "sarif").read_text())["runs"][0]["results"]}
        self.assertEqual(len(rules), 5)
        self.gleaner(0, "leaks", ALL, "--baseline=json", *both)
        self.gleaner(0, "leaks", ALL, "--suppressions=write-suppressions", *both)
        self.gleaner(23, "report", "json")
        self.gleaner(0, "report", "json", "--suppressions=write-suppressions")

    def test_a_baseline_excuses_only_its_own_kind(self) -> None:
        self.found("--also=descriptors", RESOURCES)
        (self.folder / "report.json").rename(self.folder / "known")
        records = self.found("--also=descriptors,reachable", "--baseline=known", RESOURCES)
        self.assertEqual({(record["kind"], record["known"]) for record in records},
                         {("descriptor", True), ("reachable", False)})

    def test_a_program_with_operators_of_its_own_is_told_that_pairs_go_unchecked(self) -> None:
        (self.folder / "own.cpp").write_text("#include <cstdlib>\nvoid operator delete(void *p) noexcept { free(p); }")
        own = build(HERE / "programs/pairs.cpp", str(self.folder / "own.cpp"), "-w", name="own_operators")
        self.assertIn("mismatches are not checked", self.gleaner(0, "leaks", "--also=mismatches", own).stderr)
        self.assertEqual(self.gleaner(0, "leaks", own).stderr, "")

    def test_what_cannot_be_checked_is_refused(self) -> None:
        self.assertIn("any of descriptors, ", self.gleaner(2, "leaks", "--also=files", "true").stderr)
        self.assertIn("--sample", self.gleaner(2, "leaks", "--also=reachable", "--sample=1M", "true").stderr)


@unittest.skipUnless(shutil.which("valgrind"), "needs valgrind")
class BesideValgrind(AlsoTest):
    def valgrind(self, *arguments: str | Path) -> tuple[list[str], str]:
        """Its paragraphs, and the suppressions that it wrote."""
        text = run(["valgrind", "--gen-suppressions=all", *arguments], {}, 240, cwd=self.folder).stderr
        entry = re.compile(r"^\{\n.*?^\}\n", re.M | re.S)
        return re.split(r"^==\d+== $", entry.sub("", text), flags=re.M), "".join(entry.findall(text))

    def test_descriptors_and_reachable_blocks(self) -> None:
        command = (RESOURCES, "no-threads")
        parts, entries = self.valgrind("--track-fds=yes", "--leak-check=full", "--show-leak-kinds=all", *command)
        theirs = {(scene_in(part), int(number)) for part in parts
                  for number in re.findall(r"Open \w+ (?:descriptor|socket) (\d+):", part) if scene_in(part)}
        ours = {(scene_in(" ".join(functions(record["stack"]))), int(re.findall(r"\d+", detail)[0]))
                for record in self.found("--also=descriptors", *command) for detail in record["details"]}
        self.assertEqual(len(ours), 14)
        self.assertEqual(Counter(scene for scene, _ in ours), Counter(scene for scene, _ in theirs))

        reachable: Counter[str] = Counter()
        for part in parts:
            for size in re.findall(r"([\d,]+) bytes in .* are still reachable in", part):
                reachable[scene_in(part)] += int(size.replace(",", ""))
        del reachable[""]  # libc's own, which valgrind cannot always make it free
        self.assertEqual(self.by_scene(self.found("--also=reachable", *command), "bytes"), reachable)
        (self.folder / "theirs").write_text(entries)
        self.gleaner(0, "leaks", "--also=reachable", "--suppressions=theirs", *command)

    def test_mismatches(self) -> None:
        parts, entries = self.valgrind(PAIRS)
        records = self.found("--also=mismatches", PAIRS)
        self.assertEqual(len(records), 6)
        self.assertEqual(self.by_scene(records), Counter(scene_in(part) for part in parts if "Mismatched" in part))
        for record in records:
            self.assertEqual(functions(record["history"][0]["stack"])[1], functions(record["stack"])[1])
        (self.folder / "theirs").write_text(entries)
        self.gleaner(0, "leaks", "--also=mismatches", "--suppressions=theirs", PAIRS)

    def test_its_entries_for_threads(self) -> None:
        entries = self.valgrind("--leak-check=full", RESOURCES)[1]
        (self.folder / "theirs").write_text(entries)
        self.gleaner(0, "leaks", "--also=threads", "--suppressions=theirs", RESOURCES)


class NewerValgrind(AlsoTest):
    def test_an_entry_for_a_descriptor_may_begin_within_libc(self) -> None:
        frames = ("open", "_IO_file_open", "_IO_file_fopen@@GLIBC_2.2.5", "__fopen_internal", "by_fopen", "main")
        lines = ("{", "name", "CoreError:FdNotClosed", *(f"fun:{name}" for name in frames), "}")
        (self.folder / "theirs").write_text("\n".join(lines))
        left = self.by_scene(self.found("--also=descriptors", "--suppressions=theirs", RESOURCES))
        self.assertEqual((left["by_fopen"], sum(left.values())), (0, 13))


class WithoutTheFlag(WatchTest):
    def test_a_closed_registration_holds_nothing_and_a_copied_one_still_does(self) -> None:
        for how, lost in (("clients", 50), ("set", 50), ("", 0), ("copied clients", 0), ("copied set", 0)):
            text = self.gleaner(23 if lost else 0, "leaks", program("connections"), how).stderr
            self.assertEqual(sum(leak.objects for leak in leaks_in(text)), lost, how)

    def test_the_kernel_holds_a_block_only_while_it_may_hand_it_back(self) -> None:
        self.compile("lent", "lent", "-D_GNU_SOURCE", "-pthread", "-lrt")
        self.assertEqual(sorted(self.sizes(23, "./lent", "end")), [101, 102, 103, 104, 105, 106, 107])
        self.gleaner(0, "leaks", "./lent")

    def test_a_double_free_in_any_process_fails_and_reaches_every_format(self) -> None:
        files = ("json", "sarif", "html", "folded", "pprof")
        text = self.gleaner(23, "leaks", "--only=doubled", *(f"--{name}={name}" for name in files), "sh", "-c",
                            '"$0" | cat', program("doubled")).stderr
        self.assertEqual(text.count("The call was made from"), 1)
        self.assertRegex(text, r"invalid free: \S*doubled\.c:9 in main")
        [process] = self.saved("json")
        [misuse] = process["misuse"]
        self.assertEqual(functions(misuse["stack"])[:2], ["free", "main"])
        self.assertEqual([event["kind"] for event in misuse["history"]], ["was-freed", "was-allocated"])
        self.assertIn('"ruleId": "invalid-free"', (self.folder / "sarif").read_text())
        self.assertIn("already freed", (self.folder / "html").read_text())
        self.assertRegex((self.folder / "folded").read_text(), r"^bad-call;.*main;free 1\n")
        self.assertIn(b"bad-call_objects", gzip.decompress((self.folder / "pprof").read_bytes()))
        self.assertIn("The call was made from", self.gleaner(23, "report", "--baseline=json", "json").stderr)
        self.gleaner(23, "audit", "--only=doubled", "sh", "-c", '"$0" | cat', program("doubled"))

    def test_a_double_free_before_the_preloads_constructor_fails_too(self) -> None:
        self.compile("doubled", "libearly.so", "-shared", "-fPIC", "-fno-builtin", "-Dmain=early", "-Wl,-init,early")
        self.compile("connections", "app", "-Wl,--no-as-needed,-rpath,$ORIGIN", f"-L{self.folder}", "-learly")
        outcome = self.gleaner(23, "leaks", "--skip=sh", "sh", "-c", "./app; exec /bin/true")
        self.assertIn("invalid free: ", outcome.stderr)


if __name__ == "__main__":
    unittest.main()
