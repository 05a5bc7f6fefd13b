#!/usr/bin/python3
"""What the preload promises in each mode: misuse, hidden pointers, limits, statistics and privilege."""
import os
import shutil
import signal
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import PRELOAD, SOURCE, Outcome, build, preloaded, run  # noqa: E402

CANNOT_SET_UP = 77
MB = 1 << 20
FREED = "the block was already freed"
INTERIOR = "the pointer is inside a block, not at its start"
WILD = "the pointer is not to an allocated block"
CAUSES = {
    "freed": FREED, "freed-large": FREED, "freed-by-realloc": FREED, "freed-from-another-thread": FREED,
    "interior": INTERIOR, "misaligned": INTERIOR, "interior-large": INTERIOR,
    "stack": WILD, "global": WILD, "unmapped": WILD, "integer": WILD,
}
MISUSES = [(call, pointer) for call in ("free", "realloc") for pointer in CAUSES]


def frees(mode: str) -> dict[str, str]:
    return {"HAZARD_FREES": "1"} if mode == "quarantine" else {}


class Misuse(unittest.TestCase):
    def stopped(self, mode: str, call: str, pointer: str) -> list[str]:
        """Checks the message, and returns the lines after it."""
        outcome = run([build(HERE / "misuse.c"), call, pointer], preloaded(mode))
        self.assertEqual(outcome.status, -signal.SIGABRT, outcome.describe())
        # A large block's pages have gone back, and the record of it with them.
        cause = WILD if pointer == "freed-large" else CAUSES[pointer]
        message, *rest = outcome.stderr.splitlines()
        self.assertEqual(message, f"gleaner: {call}({outcome.stdout.strip()}): {cause}")
        return rest

    def test_collect_stops_with_one_line(self) -> None:
        for call, pointer in MISUSES:
            with self.subTest(call=call, pointer=pointer):
                self.assertEqual(self.stopped("collect", call, pointer), [])

    def test_leaks_adds_the_stacks(self) -> None:
        for call, pointer in MISUSES:
            with self.subTest(call=call, pointer=pointer):
                self.assertRegex("\n".join(self.stopped("leaks", call, pointer)), r"#\d+ 0x[0-9a-f]+ in main ")

    def test_forgiving_modes_survive_and_count(self) -> None:
        for mode in ("ignore-free", "quarantine"):
            for call, pointer in MISUSES:
                with self.subTest(mode=mode, call=call, pointer=pointer):
                    outcome = run([build(HERE / "misuse.c"), call, pointer], preloaded(mode) | frees(mode), stats=True)
                    self.assertEqual((outcome.status, outcome.stderr), (0, ""))
                    counts = outcome.total("double_frees"), outcome.total("invalid_frees")
                    self.assertEqual(counts, (1, 0) if CAUSES[pointer] == FREED else (0, 1))


class Scenes(unittest.TestCase):
    def play(self, scene: str, mode: str = "collect", **options: str) -> Outcome:
        outcome = run([build(HERE / "scenes.c"), scene], preloaded(mode, **options) | frees(mode), stats=True)
        if outcome.status == CANNOT_SET_UP:
            self.skipTest("this system does not allow the scene to be set up")
        return outcome

    def holds(self, scene: str, mode: str = "collect", **options: str) -> Outcome:
        outcome = self.play(scene, mode, **options)
        self.assertEqual((outcome.status, outcome.stderr), (0, ""), f"{scene} in {mode}")
        return outcome

    def test_without_probation_two_gigabytes_of_leaks_fit_in_160_mb(self) -> None:
        self.holds("leak_beside_live_data", probation="0")

    def test_a_freed_block_keeps_its_data_while_it_is_pointed_to(self) -> None:
        for mode in ("ignore-free", "quarantine"):
            self.holds("use_after_free", mode)
        self.assertEqual(self.play("use_after_free", "collect").status, 1)

    def test_writes_to_freed_blocks_do_not_mislead_malloc(self) -> None:
        for mode in ("collect", "ignore-free", "quarantine"):
            self.holds("damage_freed_blocks", mode, verify="1")

    def test_without_probation_a_block_freed_between_two_collections_stops_reclaiming(self) -> None:
        for mode in ("collect", "ignore-free"):
            outcome = self.play("hide_briefly", mode, stress="1M", probation="0")
            self.assertEqual(outcome.status, 0, outcome.describe())
            self.assertRegex(outcome.stderr, r"\Agleaner: free\(0x[0-9a-f]+\): the program hides pointers, "
                                             r"so lost blocks are no longer reclaimed\n\Z")
            self.assertEqual(outcome.stats[0]["stopped_reclaiming"], "the program hides pointers")

    def test_without_probation_only_quarantine_keeps_a_block_that_stays_hidden(self) -> None:
        self.holds("hide_for_long", "quarantine", stress="1M")
        self.assertEqual(self.play("hide_for_long", "collect", stress="1M", probation="0").stderr,
                         "corrupt: hidden block\n")

    def test_at_the_heap_limit_it_collects_then_refuses_and_stays_usable(self) -> None:
        for mode in ("collect", "ignore-free", "quarantine"):
            self.assertLessEqual(self.holds("reach_limit", mode, max_heap="32M").total("peak_heap_bytes"), 32 * MB)

    def test_so_it_does_at_the_limit_on_address_space(self) -> None:
        for mode in ("collect", "ignore-free", "quarantine"):
            self.holds("reach_address_limit", mode)

    def test_it_paces_by_the_cgroup_limit(self) -> None:
        self.assertLess(self.holds("leak_in_small_cgroup", probation="0").total("peak_heap_bytes"), 16 * MB)

    def test_it_stops_collecting_if_the_program_supplies_pages_of_the_heap(self) -> None:
        for mode in ("collect", "ignore-free", "quarantine"):
            [stats] = self.holds("supply_pages", mode, stress="1M").stats
            self.assertIn("userfaultfd", stats["stopped_reclaiming"])

    def test_blocks_from_glibc_go_back_to_it(self) -> None:
        outcome = run([build(HERE / "foreign.c", f"-I{SOURCE}/src")], preloaded())
        self.assertEqual((outcome.status, outcome.stderr), (0, ""))

    def test_statistics_have_the_promised_fields(self) -> None:
        [stats] = self.holds("leak", probation="0").stats
        self.assertGreater(stats["full_collections"], 1)
        self.assertEqual([stats[f"{kind}_collections"] for kind in ("minor", "train", "skipped")], [0, 0, 0])
        self.assertTrue(128 * MB < stats["reclaimed_bytes"] < 384 * MB, stats)
        self.assertTrue(3 * MB < stats["peak_heap_bytes"] < 128 * MB, stats)
        self.assertGreater(stats["max_pause_ms"], 0)
        self.assertEqual(sum(bucket["count"] for bucket in stats["pause_histogram"]), stats["full_collections"])

    def test_a_child_counts_only_its_own_work(self) -> None:
        child, parent = sorted(stats["reclaimed_bytes"] for stats in self.holds("leak_then_fork").stats)
        self.assertEqual((child, parent > 128 * MB), (0, True))

    def test_the_statistics_file_is_private_and_follows_no_link(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            precious, link, fresh = Path(folder, "precious"), Path(folder, "link"), Path(folder, "fresh")
            precious.write_text("kept")
            link.symlink_to(precious)
            refused = run(["/bin/true"], preloaded(stats=str(link)))
            self.assertEqual((refused.status, precious.read_text()), (0, "kept"))
            self.assertIn(f"cannot write the statistics to {link}", refused.stderr)
            run(["/bin/true"], preloaded(stats=str(fresh)))
            self.assertEqual(fresh.stat().st_mode & 0o777, 0o600)

    def test_another_preload_still_sees_the_calls_on_either_side(self) -> None:
        neighbour = build(HERE / "neighbour.so.c")
        for order in (f"{PRELOAD} {neighbour}", f"{neighbour} {PRELOAD}"):
            outcome = run([build(HERE / "scenes.c"), "write_once"], {"LD_PRELOAD": order})
            self.assertEqual((outcome.status, outcome.stdout), (0, "neighbour: own\n"))

    @unittest.skipUnless(os.geteuid() == 0, "making a set-gid program takes root")
    def test_a_privileged_program_ignores_the_variables(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            # The loader would refuse LD_PRELOAD, so the program is linked with the library.
            linked = build(HERE / "scenes.c", "-Wl,--no-as-needed", str(PRELOAD), f"-Wl,-rpath,{PRELOAD.parent}",
                           name="scenes-linked")
            program = Path(shutil.copy(linked, folder))
            os.chown(program, -1, 65534)
            program.chmod(0o2710)
            settings = {"GLEANER_MODE": "quarantine", "GLEANER_MAX_HEAP": "8M", "GLEANER_SUMMARY": "1"}
            outcome = run([program, "act_privileged"], settings, stats=True)
        if outcome.status == CANNOT_SET_UP:
            self.skipTest("the temporary folder does not honour set-gid")
        self.assertEqual((outcome.status, outcome.stderr, outcome.stats), (0, "", []))


if __name__ == "__main__":
    unittest.main()
