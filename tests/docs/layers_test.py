#!/usr/bin/python3
"""Holds the includes to the layers of docs/architecture.md, and every #if to the platform folder."""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
BASE = {"platform", "base"}
CORE = BASE | {"options", "heap", "roots", "collector"}
MAY_USE: dict[str, set[str]] = {
    "platform": set(),
    "base": {"platform"},
    "options": BASE,
    "heap": BASE,
    "roots": BASE,
    "collector": CORE,
    "inspect": BASE | {"findings"},
    "status": CORE | {"findings", "inspect"},
    "libgc": CORE | {"status"},
    "findings": BASE | {"options"},
    "leaks": CORE | {"findings"},
    "preload": CORE | {"leaks", "status"},
    "report": BASE | {"options", "findings", "inspect"},
    "command": BASE | {"options", "findings", "inspect", "status"},
}


def layer(path: Path) -> str:
    """A subfolder belongs to the layer of the folder that holds it."""
    parts = path.resolve().relative_to(TOP).parts
    return parts[1] if parts[0] == "src" else parts[0]


def faults(path: Path) -> Iterator[str]:
    folder, text = layer(path), path.read_text()
    for name in re.findall(r'^#include "([^"]+)"', text, re.M):
        places = [place for place in (path.parent / name, TOP / "src" / name) if place.exists()]
        # Any other header is public, or belongs to the architecture that configure has chosen.
        used = layer(places[0]) if places else folder
        if used != folder and used not in MAY_USE[folder]:
            yield f"includes {used}"
        if path.parent.name == "mark" and name.startswith("collector/") and not name.startswith("collector/mark/"):
            yield f"includes {name}, though the marker lies below the rest of the collector"
    if folder != "platform" and re.search(r"^\s*#\s*(if|ifdef|elif|else|ifndef(?! \w+_H$))\b", text, re.M):
        yield "has an #if"


sources = [*TOP.glob("src/**/*.[ch]"), *TOP.glob("preload/**/*.[ch]")]
found = [f"FAIL {path.relative_to(TOP)} {fault}" for path in sources for fault in faults(path)]
print(*found, f"{len(sources)} files read", sep="\n")
sys.exit(1 if found or not sources else 0)
