#!/usr/bin/python3
"""The man pages say what the product does: no more and no less than --help, the statistics and gleaner.h."""
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

PREFIX = Path(os.environ["staged_prefix"])


def gleaner(*arguments: str) -> str:
    return subprocess.check_output([PREFIX / "bin/gleaner", *arguments], text=True)


def entries(section: str) -> list[str]:
    """The headings of the tagged paragraphs in a section or subsection of gleaner(1), as plain text."""
    text = (PREFIX / "share/man/man1/gleaner.1").read_text()
    level, body = re.findall(rf"^\.(S[HS]) {section}\n(.*)", text, re.M | re.S)[0]
    body = re.split(rf"^\.(?:SH|{level}) ", body, flags=re.M)[0]
    return [re.sub(r'\\f.|[\\" ]', "", tag) for tag in re.findall(r"^\.TP\n\.[BIR]+ (.*)", body, re.M)]


class Manual(unittest.TestCase):
    verbs = re.findall(r"^  ([a-z]+) ", gleaner("--help"), re.M)

    def test_every_verb(self) -> None:
        self.assertCountEqual(entries("Verbs"), self.verbs)

    def test_every_flag_with_its_value_and_variable(self) -> None:
        rows = set()
        for verb in self.verbs:
            for flag, text in re.findall(r"^  (--\S+)(.*\n(?:   .*\n)*)", gleaner(verb, "--help"), re.M):
                rows.add(",".join([flag.replace("[no-]", ""), *re.findall(r"\[(GLEANER_\w+)", text)]))
        self.assertCountEqual(entries("OPTIONS"), rows)

    def test_every_mode(self) -> None:
        [modes] = re.findall(r"--mode=.*\n +(.*)", gleaner("run", "--help"))
        self.assertEqual(",".join(entries("Modes")).split(","), modes.split(", "))

    def test_every_statistic(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            gleaner("run", f"--stats={folder}/stats", "true")
            written = json.loads(Path(folder, "stats").read_text())
        self.assertCountEqual(",".join(entries("STATISTICS")).split(","), written)

    def test_the_examples_run(self) -> None:
        page = re.sub(r"\\(?=-)", "", (PREFIX / "share/man/man1/gleaner.1").read_text())
        serve, ask, check = re.findall(r"^\.EX\n(.*)\n\.EE$", page, re.M)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "Makefile").write_text("check:\n\t@./sessions\n")
            script = f"""cc -o sessions {PREFIX}/share/doc/gleaner/examples/sessions.c
                         cc -o server {PREFIX}/share/doc/gleaner/examples/growing.c
                         {serve.replace("/srv/tmp", folder)} &
                         trap 'kill $!' EXIT
                         pidof() {{ echo $!; }}
                         for try in $(seq 500); do ! {ask} || break; sleep 0.02; done
                         gleaner leaks --exit-code=0 --json=known.json -- make check
                         {check}"""
            result = subprocess.run(["sh", "-ec", script], cwd=folder, env={"PATH": f"{PREFIX}/bin:/usr/bin:/bin"},
                                    capture_output=True, text=True, timeout=120)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r"server \(process \d+\) has run for")
        self.assertIn("Known to the baseline: 3048 byte(s)", result.stderr)

    def test_every_function_has_a_page(self) -> None:
        declared = re.findall(r"^GC_API .*?(\w+)\(", (PREFIX / "include/gleaner.h").read_text(), re.M)
        pages = PREFIX / "share/man/man3"
        synopsis = re.findall(r"^\.BI? .*?(gleaner_\w+)\(", (pages / "gleaner.3").read_text(), re.M)
        self.assertCountEqual(synopsis, declared)
        self.assertCountEqual([page.stem for page in pages.glob("gleaner_*.3")], declared)


if __name__ == "__main__":
    unittest.main()
