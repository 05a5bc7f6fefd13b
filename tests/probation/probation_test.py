#!/usr/bin/python3
"""Probation from outside: hidden pointers do no harm, leaks stop taking memory, and no disk is taken for granted."""
import contextlib
import os
import sys
import tempfile
import unittest
from collections.abc import Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from cgroups import cgroup, memory_limit  # noqa: E402
from mounts import after_mounting  # noqa: E402
from preloading import Outcome, build, preloaded, run  # noqa: E402

MB = 1 << 20
SEEDS = range(int(os.environ.get("PROBATION_SEEDS", "1")))
TOLD = "gleaner: the program hides pointers"


def slow_disk(folder: str, bytes_a_second: int, way: str = "write") -> contextlib.AbstractContextManager[list[str]]:
    number = os.stat(folder).st_dev
    device = Path(f"/sys/dev/block/{os.major(number)}:{os.minor(number)}")
    if not device.exists():
        raise unittest.SkipTest(f"{folder} is not on a block device")
    disk = (device / ("../dev" if (device / "partition").exists() else "dev")).read_text().strip()
    return cgroup("blkio", (f"blkio.throttle.{way}_bps_device", f"{disk} {bytes_a_second}"),
                  ("io.max", f"{disk} {way[0]}bps={bytes_a_second}"))


class Case(unittest.TestCase):
    def play(self, program: str, *arguments: str, mode: str = "collect", before: Sequence[str] = (),
             stats: bool = True, **options: str) -> Outcome:
        settings = preloaded(mode, **options) | {"G_SLICE": "always-malloc"}
        command: list[str | Path] = [build(HERE / f"{program}.c", "-ldl"), *arguments]
        if before:  # Only the program itself is to be on Gleaner.
            command = [*before, "env", f"LD_PRELOAD={settings.pop('LD_PRELOAD')}", *command]
        return run(command, settings, seconds=120, stats=stats)

    def passes(self, *arguments: str, told: bool | None = False, **options: Any) -> dict[str, Any]:
        """Returns the statistics of the process that collected most. With told=None, the program may be told or not."""
        outcome = self.play(*arguments, **options)
        if outcome.status == 77:
            self.skipTest(outcome.stderr.strip() or "the machine lacks a library or a privilege")
        self.assertEqual((outcome.status, outcome.stdout.splitlines()[-1:]), (0, ["finished"]), outcome.describe())
        self.assertEqual([line for line in outcome.stderr.splitlines() if not line.startswith(TOLD)], [])
        if told is not None:
            self.assertEqual(outcome.stderr.count(TOLD), int(told))
        return max(outcome.stats, key=lambda stats: int(stats["reclaimed_bytes"]), default={})


class OnDisk(Case):
    directory: str

    @classmethod
    def setUpClass(cls) -> None:
        [stats] = run(["true"], preloaded(), stats=True).stats
        if stats["probation"] != "disk":
            raise unittest.SkipTest(f"there is no disk: {stats['probation_in_memory_because']}")
        cls.directory = stats["probation_directory"]


class HiddenPointers(OnDisk):
    def test_nothing_is_ever_wrong(self) -> None:
        setups: list[dict[str, str]] = [{"verify": "1"}, {"mode": "ignore-free"}, {"incremental": "1"},
                                        {"pause_ms": "0.01"}]
        for seed in SEEDS:
            for number, setup in enumerate(setups):
                with self.subTest(seed=len(setups) * seed + number, **setup):
                    stats = self.passes("hider", str(len(setups) * seed + number), told=None, **setup)
                    self.assertTrue(stats["hides_pointers"])
                    self.assertGreater(stats["set_aside_bytes"], 200 * MB)

    def test_that_fails_without_probation(self) -> None:
        outcome = self.play("hider", "0", probation="0")
        self.assertNotEqual(outcome.status, 0)
        self.assertRegex(outcome.stderr, "corrupt|reclaimed|not to an allocated|inside a block|already freed")

    def test_what_is_hidden_at_start_up_outlasts_a_full_probation(self) -> None:
        stats = self.passes("scenes", "hide_then_leak", probation="48M", verify="1")
        self.assertGreater(stats["reclaimed_bytes"], 200 * MB)
        # The margin, what is kept for good, and what two collections find.
        self.assertLess(stats["set_aside_bytes"], (48 + 16 + 2 * 12) * MB)

    def test_after_a_read_nothing_is_reused_and_the_program_is_told_once(self) -> None:
        self.passes("scenes", "read_now_and_then", probation="96M", told=True)

    def test_a_pointer_that_comes_back_keeps_its_structure(self) -> None:
        self.passes("scenes", "come_back_into_sight", probation="96M", verify="1")

    def test_fontconfig(self) -> None:
        self.passes("libraries", "fontconfig", "128", told=None)


class Leaks(OnDisk):
    def test_memory_and_disk_stay_flat_long_after_probation_has_filled(self) -> None:
        self.passes("scenes", "stay_flat", probation="32M")

    def test_they_gather_on_pages_of_their_own(self) -> None:
        # With helpers, the peak varies by 25 MB with how they are scheduled. The next test has them.
        stats = self.passes("scenes", "lose_at_random", "512", told=None, concurrent_mark="0")
        self.assertGreater(stats["set_aside_bytes"], 256 * MB)

    def test_a_cgroups_limit_is_kept(self) -> None:
        with memory_limit(300 * MB) as before:
            self.passes("scenes", "lose_at_random", "512", before=before, told=None)

    def test_in_a_cgroup_too_small_for_probation_new_leaks_are_reused(self) -> None:
        with memory_limit(100 * MB) as before:
            outcome = self.play("scenes", "lose_at_random", "256", before=before)
        self.assertEqual(outcome.status, 0, outcome.describe())
        self.assertEqual(outcome.stderr.count("reused without probation"), 1)

    def test_threads_are_held_to_the_speed_of_a_slow_disk(self) -> None:
        with slow_disk(self.directory, 40 * MB) as before:
            stats = self.passes("scenes", "lose_together", "64", before=before, told=None)
        self.assertGreater(stats["set_aside_bytes"], 160 * MB)

    def test_vacant_slots_are_not_filled_while_their_pages_are_written(self) -> None:
        self.passes("scenes", "lose_among_freed", "96", mode="ignore-free", told=None)

    def test_the_room_that_it_makes_does_not_put_off_minor_collections(self) -> None:
        stats = self.passes("scenes", "lose_among_freed", "144", incremental="1", told=None)
        if stats["dirty_tracking"] == "unavailable":
            self.skipTest("incremental mode is unavailable")

    def test_what_is_on_disk_is_not_counted_as_resident(self) -> None:
        stats = self.passes("scenes", "hide_then_leak")
        self.assertGreater(stats["set_aside_bytes"], 200 * MB)
        self.assertLess(0, stats["lost_resident_bytes"])
        self.assertLess(stats["lost_resident_bytes"], stats["peak_heap_bytes"])

    def test_stale_contents_do_not_chain_them(self) -> None:
        self.passes("scenes", "lose_chained", probation="16M")

    def test_random_words_do_not_pin_them(self) -> None:
        self.passes("scenes", "point_at_random", probation="16M")

    def test_real_libraries(self) -> None:
        for library in ("libxml2", "json-c", "sqlite", "openssl", "glib"):
            with self.subTest(library):
                self.assertGreater(self.passes("libraries", library, "160")["set_aside_bytes"], 64 * MB)

    def test_a_program_that_frees_writes_no_file_nor_inherits_one_across_exec(self) -> None:
        stats = self.passes("scenes", "execute")
        self.assertGreater(stats["full_collections"], 0)
        self.assertEqual(stats["reclaimed_bytes"], 0)

    def test_no_other_thread_sees_a_files_descriptor(self) -> None:
        for workers in ("1", "0"):
            with self.subTest(workers=workers):
                stats = self.passes("scenes", "show_no_descriptor", concurrent_mark=workers)
                self.assertGreater(stats["set_aside_bytes"], 160 * MB)

    def test_secrets_are_not_written(self) -> None:
        self.passes("scenes", "keep_secrets", told=None)

    def test_live_neighbours_take_advice(self) -> None:
        self.passes("scenes", "give_advice")

    def test_what_is_set_aside_does_not_count_against_the_heaps_limit(self) -> None:
        stats = self.passes("scenes", "hide_then_leak", max_heap="24M")
        self.assertGreater(stats["set_aside_bytes"], 200 * MB)

    def test_probation_ends_early_under_a_limit_on_address_space(self) -> None:
        self.passes("scenes", "lose_chained", before=["prlimit", f"--as={200 * MB}"])


class WithoutDisk(Case):
    def in_memory(self, reason: str, *arguments: str, **options: Any) -> None:
        stats = self.passes("scenes", *arguments, **options)
        self.assertEqual(stats["probation"], "memory")
        self.assertRegex(stats["probation_in_memory_because"], reason)
        self.assertGreater(stats["reclaimed_bytes"], 100 * MB)

    def test_missing(self) -> None:
        self.in_memory("does not exist", "hide_then_leak", probation_dir="/no/such/folder", verify="1")

    def test_threads_do_not_outrun_the_end_of_probation(self) -> None:
        self.in_memory("does not exist", "lose_together", "8", probation_dir="/no/such/folder")

    def test_a_change_is_noticed(self) -> None:
        self.passes("scenes", "write_now_and_then", probation_dir="/no/such/folder", told=True)

    def test_under_a_heap_limit(self) -> None:
        self.in_memory("does not exist", "lose_chained", probation_dir="/no/such/folder", max_heap="8M")

    def test_full_and_read_only(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            image = "truncate -s 40M image; mkfs.ext4 -qF image; mkdir -p disk"
            for options, reason in (("loop", "tenth|full"), ("loop,ro", "read-only")):
                with self.subTest(options):
                    before = after_mounting(f"{image}; mount -o {options} image disk", Path(folder))
                    self.in_memory(reason, "hide_then_leak", probation_dir=f"{folder}/disk", before=before)

    def test_the_next_directory_is_tried(self) -> None:
        [usual] = run(["true"], preloaded(), stats=True).stats
        if usual["probation"] != "disk":
            self.skipTest("there is no disk")
        with tempfile.TemporaryDirectory() as folder:
            before = [*after_mounting('mount -o bind,ro "$0" "$0"', Path(folder)), "env", f"TMPDIR={folder}"]
            stats = self.passes("scenes", "hide_then_leak", before=before)
        self.assertRegex(stats["probation_directory"], "^(/var)?/tmp$")

    def test_taken_away_half_way(self) -> None:
        for what, reason in (("file-size", "file size"), ("dumpable", "not dumpable")):
            with self.subTest(what):
                self.in_memory(reason, "lose_the_disk", what)

    def test_no_descriptors(self) -> None:
        self.passes("scenes", "lose_the_disk", "descriptors")

    def test_chroot(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            before = after_mounting("mkdir -p proc; mount -t proc proc proc", Path(folder))
            self.passes("scenes", "lose_the_disk", folder, before=before, stats=False)


if __name__ == "__main__":
    unittest.main()
