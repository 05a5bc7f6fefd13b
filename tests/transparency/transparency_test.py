#!/usr/bin/python3
"""Runs programs that work on glibc, and that could tell if Gleaner differed from it in its locks, signals or calls.

They are written and judged like the hazards: see tests/hazards/hazards_test.py.
"""
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "hazards"))
from hazards_test import main  # noqa: E402

if __name__ == "__main__":
    sys.exit(main(HERE, ["collect", "quarantine"], __doc__))
