"""Cgroups below the tests' own, in either version. Where none can be made, the test is skipped."""
import contextlib
import os
import unittest
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def cgroup(controller: str, version_1: tuple[str, str], version_2: tuple[str, str]) -> Iterator[list[str]]:
    """The start of a command that runs in a new cgroup below this process's own, with one file set to a value."""
    own = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    parent, (setting, value) = ((controller + own[controller], version_1) if controller in own
                                else (own.get("", "/")[1:], version_2))
    group = Path("/sys/fs/cgroup", parent, f"gleaner-test-{os.getpid()}")
    try:
        try:
            group.mkdir()
            with open(group / setting, "r+") as file:
                file.write(value)
        except OSError as error:
            raise unittest.SkipTest(f"no cgroup can be made: {error.strerror}") from None
        yield ["sh", "-c", 'echo $$ >"$0/cgroup.procs" && exec "$@"', str(group)]
    finally:
        with contextlib.suppress(OSError):
            group.rmdir()


def memory_limit(limit: int) -> contextlib.AbstractContextManager[list[str]]:
    return cgroup("memory", ("memory.limit_in_bytes", str(limit)), ("memory.max", str(limit)))
