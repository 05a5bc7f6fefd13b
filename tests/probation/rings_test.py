#!/usr/bin/python3
"""A leak is contained in a program that uses io_uring, and each of its reads arrives."""
import os
import subprocess
import unittest
from pathlib import Path

from probation_test import HERE, MB, OnDisk
from cgroups import cgroup
from preloading import build


class Rings(OnDisk):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        if subprocess.run(["pkg-config", "--exists", "liburing"]).returncode:
            raise unittest.SkipTest("liburing is missing")
        build(HERE / "rings.c", "-luring")

    def contained(self, scene: str, before: tuple[str, ...] = ()) -> None:
        stats = self.passes("rings", scene, self.directory, before=before, probation="32M", told=None)
        self.assertGreater(stats["reclaimed_bytes"], 96 * MB)

    def test_an_idle_ring(self) -> None:
        self.contained("stay_idle")

    def test_reads_that_wait_for_longer_than_probation_lasts(self) -> None:
        self.contained("wait_on_pipes")

    def test_reads_by_the_kernels_threads(self) -> None:
        self.contained("read_in_workers")

    def test_registered_buffers(self) -> None:
        self.contained("read_into_registered")

    def test_direct_reads_from_a_slow_disk(self) -> None:
        number = os.stat(self.directory).st_dev
        device = Path(f"/sys/dev/block/{os.major(number)}:{os.minor(number)}")
        if not device.exists():
            self.skipTest(f"{self.directory} is not on a block device")
        disk = (device / ("../dev" if (device / "partition").exists() else "dev")).read_text().strip()
        for scene in ("read_directly", "read_directly_from_registered"):
            with (self.subTest(scene), cgroup("blkio", ("blkio.throttle.read_bps_device", f"{disk} {2 * MB}"),
                                              ("io.max", f"{disk} rbps={2 * MB}")) as before):
                self.contained(scene, tuple(before))


if __name__ == "__main__":
    unittest.main()
