#!/usr/bin/python3
"""What probation takes of memory, mappings and the disk, and that no state of the disk harms the program."""
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

from mounts import after_mounting, loop_disk
from probation_test import MB, OnDisk, slow_disk
from cgroups import memory_limit

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "service"))
from service_test import systemd_calls, under_filter  # noqa: E402


class Costs(OnDisk):
    def test_what_is_set_aside_leaves_the_cgroups_charge(self) -> None:
        with memory_limit(2000 * MB) as before:
            usage = next(path for name in ("memory.current", "memory.usage_in_bytes")
                         if (path := Path(before[-1], name)).exists())
            stats = self.passes("costs", "keep_a_fifth", str(usage), before=before)
        self.assertGreater(stats["set_aside_bytes"], 96 * MB)

    def test_untouched_pages_are_not_written(self) -> None:
        self.assertGreater(self.passes("costs", "lose_untouched")["lost_bytes"], 200 * MB)

    def test_no_file_is_mapped_over_an_island(self) -> None:
        for kilobytes in ("1024", "128"):
            with self.subTest(kilobytes):
                self.assertGreater(self.passes("costs", "leave_islands", kilobytes)["set_aside_bytes"], 96 * MB)

    def test_probation_is_full_when_it_has_a_third_of_the_mappings(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            before = after_mounting("echo 1500 >most; mount --bind most /proc/sys/vm/max_map_count", Path(folder))
            stats = self.passes("costs", "leave_islands", "128", before=before)
        self.assertGreater(stats["set_aside_bytes"], 8 * MB)
        self.assertLess(stats["probation_margin_bytes"], 128 * MB)

    def test_the_margin_is_what_probation_holds(self) -> None:
        cases: list[tuple[dict[str, Any], int, int]] = [
            ({}, 2048, 4096), ({"probation": "24M"}, 12, 24), ({"probation": "0"}, 0, 0),
            ({"probation_dir": "/no/such/folder"}, 32, 64)]
        for options, least, most in cases:
            with self.subTest(**options):
                margin = self.passes("disks", "just_leak", "48", **options)["probation_margin_bytes"]
                self.assertTrue(least * MB <= margin <= most * MB, margin)


class Disks(OnDisk):
    def test_a_tenth_is_left_free_by_many_processes(self) -> None:
        with loop_disk(64) as disk:
            self.passes("disks", "share_the_disk", disk.directory, before=disk.before, probation_dir=disk.directory,
                        stats=False)

    def test_one_that_fails_does_no_harm(self) -> None:
        fail = "loop=$(losetup -nO NAME -j image) && truncate -s 0 image && losetup -c $loop"
        with loop_disk(400) as disk:
            self.passes("disks", "outlive_failure", fail, before=disk.before, probation_dir=disk.directory,
                        probation="64M")

    def test_one_that_is_frozen_does_not_stop_the_program(self) -> None:
        for scene in ("start_frozen", "freeze_half_way"):
            with self.subTest(scene), loop_disk(200) as disk:
                self.passes("disks", scene, disk.directory, before=disk.before, probation_dir=disk.directory,
                            probation="32M")

    def test_probation_still_ends_when_no_helper_can_reach_one(self) -> None:
        self.passes("disks", "lose_helpers", probation="64M")

    def test_that_holds_under_a_filter_too(self) -> None:
        before = under_filter("kill", systemd_calls("@known"))
        self.passes("disks", "lose_helpers", before=before, probation="64M")

    def test_nor_does_a_slow_one_then_hold_up_the_program(self) -> None:
        with slow_disk(self.directory, 4 * MB, "read") as before:
            self.passes("disks", "lose_helpers_on_slow_disk", before=before, probation="64M")

    def test_an_overlay_on_a_tmpfs_is_not_one(self) -> None:
        script = ("mkdir -p lower memory merged; mount -t tmpfs none memory; mkdir memory/upper memory/work; "
                  "mount -t overlay -o lowerdir=lower,upperdir=memory/upper,workdir=memory/work none merged")
        with tempfile.TemporaryDirectory() as folder:
            before = [*after_mounting(script, Path(folder)), "env", f"TMPDIR={folder}/merged"]
            self.passes("disks", "spare_memory", "memory", before=before)

    def test_a_process_that_is_not_dumpable_uses_one_only_if_told_to(self) -> None:
        self.passes("disks", "leak_undumpable", "no")
        for scene in ("leak_undumpable", "leak_as_nobody"):
            with self.subTest(scene):
                self.passes("disks", scene, "yes", probation_undumpable="1", stats=False)


if __name__ == "__main__":
    unittest.main()
