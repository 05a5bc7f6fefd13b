#!/usr/bin/python3
"""A leak's stack is whole in code that signs its return addresses, as most AArch64 distributions' code does."""
import re
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import BUILD, build, run  # noqa: E402

outcome = run([BUILD / "gleaner", "leaks", "--", build(HERE / "signed_frames.c", "-g")], {})
functions = re.findall(r"#\d+ +0x[0-9a-f]+ in (\w+)", outcome.stderr)
print(outcome.stderr)
sys.exit(outcome.status != 23 or functions[:5] != ["malloc", "inner", "middle", "outer", "main"])
