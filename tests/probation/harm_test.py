#!/usr/bin/python3
"""Probation leaves live blocks as they were, and keeps hidden ones whatever else the program does."""
import subprocess
import tempfile
import unittest
from pathlib import Path

from mounts import loop_disk
from probation_test import OnDisk


class LiveBlocks(OnDisk):
    def test_calloc_gives_zeroes_where_one_was_freed(self) -> None:
        self.passes("neighbours", "free_and_calloc")

    def test_direct_reads_arrive(self) -> None:
        self.passes("neighbours", "read_directly", self.directory, probation="32M")

    def test_advice_and_protection_work_as_on_anonymous_memory(self) -> None:
        with loop_disk(200, "noexec") as disk:
            stats = self.passes("neighbours", "take_advice", before=disk.before, probation_dir=disk.directory)
        self.assertGreater(stats["set_aside_bytes"], 32 << 20)

    def test_a_new_one_has_no_lost_guard_page(self) -> None:
        for size, probation in ((256 << 10, "16M"), (256 << 10, "0"), (32 << 10, "16M")):
            with self.subTest(size=size, probation=probation):
                self.passes("neighbours", "lose_guarded", str(size), probation=probation)

    def test_a_locked_key_never_reaches_the_disk(self) -> None:
        with loop_disk(200) as disk:
            self.passes("neighbours", "lock_keys", disk.directory, before=disk.before, probation_dir=disk.directory)
            for text, status in ((b"\xcc" * 64, 0), (b"a locked key", 1)):
                search = subprocess.run(["grep", "-qzF", text, disk.image], env={"LC_ALL": "C"})
                self.assertEqual(search.returncode, status, text)


class HiddenBlocks(OnDisk):
    def test_on_a_file_system_without_nameless_files(self) -> None:
        with tempfile.TemporaryDirectory(dir=self.directory) as folder:
            self.passes("guarantee", "lack_nameless_files", probation_dir=folder, told=None)
            self.assertEqual(list(Path(folder).iterdir()), [])

    def test_when_future_mappings_are_locked(self) -> None:
        self.passes("guarantee", "lock_the_future", told=None)

    def test_locking_all_memory_is_no_use_of_them(self) -> None:
        self.passes("guarantee", "lock_the_present")

    def test_a_read_counts_after_a_fork(self) -> None:
        self.passes("guarantee", "read_then_fork", probation="64M", told=None)

    def test_a_read_counts_after_its_pages_are_evicted(self) -> None:
        self.passes("guarantee", "read_then_evict", probation="64M", told=None)

    def test_all_of_a_long_list_is_kept_once_its_head_is_in_sight(self) -> None:
        self.passes("guarantee", "reveal_a_long_list", probation="96M", told=None)

    def test_one_is_emptied_by_advice_although_no_collection_can_be_made(self) -> None:
        self.passes("guarantee", "empty_without_collections", told=None)

    def test_probation_begins_again_for_one_that_has_been_in_sight(self) -> None:
        self.passes("guarantee", "hide_again", probation="32M", stress="2M", told=None)

    def test_the_kernels_emptying_of_a_lost_block_is_no_use_of_it(self) -> None:
        self.passes("guarantee", "be_wiped_by_a_fork", probation="64M")

    def test_taking_a_core_is_no_use_of_them(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            self.passes("guarantee", "have_a_core_taken", f"{folder}/core", probation="32M")


if __name__ == "__main__":
    unittest.main()
