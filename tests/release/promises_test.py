#!/usr/bin/python3
"""What was written against a release keeps working. Each folder here was taken from one, and is never edited.

exports.txt      library, symbol, and "function" or the size of a variable
options.txt      verb, flag, variable and default, with - for none
files.txt        what it installed for others to use
statistics.json  what --stats wrote for `loser 100000`
status.json      from the second release on: what `status --json` printed for tests/status/sleeper.c in ignore-free mode
metrics.txt      the same for `status --prometheus`

Saved reports and suppression files are tested in tests/report.
"""
import json
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import PLAIN, build  # noqa: E402

PREFIX = Path(os.environ["staged_prefix"])
LIBDIR = PREFIX / "bin" / os.environ["libdir_from_bindir"]
RELEASES = sorted(HERE.glob("[0-9]*"))
LOSER = build(HERE / "loser.c")
VALUES = {"MODE": ["collect", "ignore-free", "quarantine", "leaks", "audit"], "MS": ["0.5", "10"], "FILE": ["a.%p"],
          "SIZE": ["0", "4096", "64K", "512M", "2G", "1T"], "N": ["0", "255"], "TIME": ["500ms", "10s", "5m", "1h"],
          "PID": ["1"], "PATTERN": ["test_*"], "DIR": ["/var/tmp"]}


def rows(name: str) -> list[list[str]]:
    found = [line.split() for release in RELEASES for line in (release / name).read_text().splitlines()]
    assert found, f"no release has {name}"
    return found


def gleaner(*arguments: object, **variables: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([PREFIX / "bin/gleaner", *map(str, arguments)], env={**PLAIN, **variables}, text=True,
                          capture_output=True)


def exports(library: str) -> dict[str, str]:
    """Unversioned names, or those of the default version, which is what an older program binds to."""
    table = subprocess.check_output(["nm", "-D", "--defined-only", "--format=posix", LIBDIR / library], text=True)
    return {name.partition("@@")[0]: "function" if kind in "TWi" else str(int(size or "0", 16))
            for name, kind, size in re.findall(r"^(\S+) (\w) \w+ ?(\w*)", table, re.M)}


def shape(value: Any) -> Any:
    if isinstance(value, list):
        return [{name: shape(member) for name, member in value[0].items()}]
    return "text or null" if value is None or isinstance(value, str) else type(value).__name__


def kept_part(today: Any, then: Any) -> Any:
    """The shape of what is printed today, without the fields that have been added."""
    return {name: kept_part(today[name], then[name]) for name in then} if isinstance(then, dict) else shape(today)


def series(page: str) -> set[str]:
    """Each metric's type, and each sample's name and labels, less the value of its pid."""
    return set(re.findall(r"^# TYPE .*|^gleaner_.*\}", re.sub(r'pid="\d+"', "pid", page), re.M))


class Promises(unittest.TestCase):
    def test_every_export_is_still_there_and_no_variable_has_changed_size(self) -> None:
        today = {library: exports(library) for library in {row[0] for row in rows("exports.txt")}}
        self.assertEqual([row for row in rows("exports.txt") if today[row[0]].get(row[1]) != row[2]], [])

    def test_every_file_is_still_installed(self) -> None:
        places = [LIBDIR / name[4:] if name.startswith("lib/") else PREFIX / name for [name] in rows("files.txt")]
        self.assertEqual([place for place in places if not place.exists()], [])

    def test_every_flag_takes_the_values_that_it_took(self) -> None:
        for verb, flag, _, _ in rows("options.txt"):
            name, _, kind = flag.removeprefix("--").removeprefix("[no-]").partition("=")
            forms = [f"--{name}={value}" for value in VALUES[kind]] if kind else [f"--{name}", f"--no-{name}"]
            with self.subTest(verb=verb, flag=flag):
                # Flags are parsed in order, so a bad one is refused before --help is seen.
                result = gleaner(verb, *forms, "--help")
                self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_every_flag_keeps_its_variable_and_default(self) -> None:
        for verb, flag, variable, default in rows("options.txt"):
            with self.subTest(verb=verb, flag=flag):
                [entry] = re.findall(rf"^  {re.escape(flag)} .*\n(?:   .*\n)*", gleaner(verb, "--help").stdout, re.M)
                self.assertEqual(re.findall(r"\[(GLEANER_\w+)(?:, default (\S+))?\]", entry),
                                 [] if variable == "-" else [(variable, default.strip("-"))])

    def test_the_statistics_keep_their_version_fields_and_types(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            gleaner("run", LOSER, 100000, GLEANER_STATS=f"{folder}/stats")
            today = json.loads(Path(folder, "stats").read_text())
        for release in RELEASES:
            then = json.loads((release / "statistics.json").read_text())
            self.assertEqual({name: shape(today[name]) for name in then}, {name: shape(then[name]) for name in then})
            self.assertEqual((today["version"], today["dirty_tracking"]), (then["version"], then["dirty_tracking"]))
            self.assertAlmostEqual(today["reclaimed_bytes"] / then["reclaimed_bytes"], 1, delta=0.25)

    def test_the_status_keeps_its_fields_and_metrics(self) -> None:
        sleeper = build(HERE.parent / "status/sleeper.c")
        with subprocess.Popen([PREFIX / "bin/gleaner", "run", "--mode=ignore-free", sleeper], env=PLAIN, text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdout
            pid = process.stdout.readline().strip()
            today = json.loads(gleaner("status", "--json", pid).stdout)
            page = gleaner("status", "--prometheus", pid).stdout
        for release in RELEASES[1:]:
            then = json.loads((release / "status.json").read_text())
            self.assertEqual(kept_part(today, then), kept_part(then, then))
            self.assertEqual([today[name] for name in ("version", "program", "mode")],
                             [then[name] for name in ("version", "program", "mode")])
            self.assertAlmostEqual(today["resident"]["live_bytes"] / then["resident"]["live_bytes"], 1, delta=0.1)
            self.assertEqual(series((release / "metrics.txt").read_text()) - series(page), set())
        self.assertGreater(len(RELEASES), 1)

    def test_exit_statuses(self) -> None:
        for status, *arguments in ((0, "leaks", "true"), (2, "run", "--mode=x", "true"), (23, "leaks", LOSER, 100),
                                   (7, "leaks", "--exit-code=7", LOSER, 100), (1, "audit", "false"), (126, "run", "/"),
                                   (127, "run", "/absent")):
            with self.subTest(arguments):
                self.assertEqual(gleaner(*arguments).returncode, status)


if __name__ == "__main__":
    unittest.main()
