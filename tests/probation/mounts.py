"""File systems of a test's own, which only the program under test can see."""
import contextlib
import shutil
import subprocess
import tempfile
import unittest
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


def after_mounting(script: str, folder: Path) -> list[str]:
    """The start of a command that runs in this folder after the script, in a mount namespace of its own."""
    before = ["unshare", "--mount", "sh", "-ec", f'cd "$0"; {script}; exec "$@"', str(folder)]
    if not shutil.which("unshare") or subprocess.run([*before, "true"], capture_output=True).returncode:
        raise unittest.SkipTest("file systems cannot be mounted here")
    return before


@dataclass
class Disk:
    before: list[str]  # the start of a command that can see it
    directory: str
    image: Path


@contextlib.contextmanager
def loop_disk(megabytes: int, options: str = "rw") -> Iterator[Disk]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "disk").mkdir()
        make = f"truncate -s {megabytes}M image; mkfs.ext4 -qF -b 4096 -m 0 -O ^has_journal image"
        script = f"[ -e image ] || {{ {make}; }}; mount -o loop,{options} image disk"
        yield Disk(after_mounting(script, folder), str(folder / "disk"), folder / "image")
