#!/usr/bin/python3
"""Holds the includes to the layers of docs/internals/architecture.md, and every #if to the platform folder."""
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
# Within a layer, every file may use the layer's own folder. These are the subfolders that each folder may use besides.
MAY_USE_WITHIN: dict[str, str] = {
    "platform": "arch proc seccomp threads",
    "platform/arch": "",
    "platform/elf": "arch",
    "platform/helpers": "arch limits memory proc process seccomp threads",
    "platform/limits": "arch proc process",
    "platform/memory": "arch proc process seccomp",
    "platform/proc": "arch helpers memory process seccomp",
    "platform/process": "arch elf proc seccomp threads",
    "platform/seccomp": "arch helpers memory threads",
    "platform/threads": "arch memory proc process seccomp",
    "collector": "mark probation schedule snapshot trains",
    "collector/mark": "",
    "collector/probation": "schedule snapshot trains",
    "collector/schedule": "probation snapshot trains",
    "collector/snapshot": "mark schedule",
    "collector/trains": "mark schedule",
    "leaks": "also audit delivery endings growth resources unwind",
    "leaks/also": "resources",
    "leaks/apart": "growth",
    "leaks/audit": "delivery",
    "leaks/delivery": "growth",
    "leaks/endings": "also audit delivery growth unwind",
    "leaks/growth": "delivery endings resources unwind",
    "leaks/resources": "growth",
    "leaks/unwind": "",
    "libgc": "finalization objects roots",
    "libgc/finalization": "objects roots",
    "libgc/objects": "finalization roots",
    "libgc/roots": "",
    "report": "formats server support suppressions symbols",
    "report/formats": "support symbols",
    "report/server": "support",
    "report/support": "",
    "report/suppressions": "formats support symbols",
    "report/symbols": "support",
    "status/client": "",
    "preload": "wrappers",
    "preload/wrappers": "",
}


def folders(path: Path) -> tuple[str, str]:
    """The layer, and the subfolder of it or else an empty string."""
    parts = path.resolve().relative_to(TOP).parent.parts
    parts = parts[1:] if parts[0] == "src" else parts
    return parts[0], parts[1] if len(parts) > 1 else ""


def faults(path: Path) -> Iterator[str]:
    (layer, subfolder), text = folders(path), path.read_text()
    within = ["", subfolder, *MAY_USE_WITHIN.get(f"{layer}/{subfolder}".rstrip("/"), "").split()]
    for name in re.findall(r'^#include "([^"]+)"', text, re.M):
        places = [place for place in (path.parent / name, TOP / "src" / name) if place.exists()]
        # Any other header is public, or belongs to the architecture that configure has chosen.
        used, used_subfolder = folders(places[0] if places else path)
        if used_subfolder not in within if used == layer else used not in MAY_USE[layer]:
            yield f"includes {name}"
    if layer != "platform" and re.search(r"^\s*#\s*(if|ifdef|elif|else|ifndef(?! \w+_H$))\b", text, re.M):
        yield "has an #if"


sources = [*TOP.glob("src/**/*.[ch]"), *TOP.glob("preload/**/*.[ch]")]
found = [f"FAIL {path.relative_to(TOP)} {fault}" for path in sources for fault in faults(path)]
print(*found, f"{len(sources)} files read", sep="\n")
sys.exit(1 if found or not sources else 0)
