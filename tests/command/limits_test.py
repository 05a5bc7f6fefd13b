#!/usr/bin/python3
"""Asking for statistics does not change how a program ends, wherever they cannot be written."""
import os
import resource
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import IO

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from preloading import PLAIN, preloaded  # noqa: E402


def run_true(stderr: int | IO[bytes], file_limit: int = resource.RLIM_INFINITY,
             **options: str) -> "subprocess.CompletedProcess[bytes]":
    return subprocess.run(["true"], env={**PLAIN, **preloaded(**options)}, stderr=stderr,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit)))


class Statistics(unittest.TestCase):
    def test_a_file_size_limit_costs_a_warning(self) -> None:
        for limit in (0, 100):
            with self.subTest(limit), tempfile.TemporaryDirectory() as folder:
                result = run_true(subprocess.PIPE, limit, stats=f"{folder}/stats")
                self.assertEqual(result.returncode, 0)
                self.assertIn(b"cannot write all of the statistics", result.stderr)

    def test_the_limit_may_apply_to_standard_error_too(self) -> None:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
            self.assertEqual(run_true(log, 0, summary="1", stats=f"{folder}/stats").returncode, 0)

    def test_nobody_need_read_the_summary(self) -> None:
        reader, writer = os.pipe()
        os.close(reader)
        self.assertEqual(run_true(writer, summary="1").returncode, 0)
        os.close(writer)


if __name__ == "__main__":
    unittest.main()
