#!/usr/bin/python3
"""Runs the commands in the README and docs/ against the staged installation, and follows the links.

In a ```console block, "$ " starts a command. The lines after it are its output, on either stream, with "..." for any
text, and "[status N]" at the end if it fails. In a ```console varying block, a figure stands for any other. The
commands of one page share a shell and a folder, which holds docs/examples.
"""
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SOURCE = Path(os.environ["top_srcdir"])
PREFIX = Path(os.environ["staged_prefix"])
INSTALLED = PREFIX / "share/doc/gleaner"
README = SOURCE / "README.md"
PAGES = [README, *sorted(SOURCE.glob("docs/**/*.md"))]
OPERATING = SOURCE / "docs/operating.md"
ENVIRONMENT = {"PATH": f"{PREFIX}/bin:/usr/bin:/bin", "PKG_CONFIG_PATH": f"{PREFIX}/lib/pkgconfig", "LC_ALL": "C.UTF-8"}

# A number with its unit, but not a line's number.
FIGURE = r"(?<![\w:.])\d+(?:\.\d+)?(?: (?:[KMG]?B|m?s)\b)?"
# These build the whole project. scripts/check-install runs the first two, and the third runs this file.
TOO_LONG = {"autoreconf -i && ./configure && make && sudo make install", "scripts/try", "scripts/test"}


def blocks(page: Path) -> list[tuple[str, str]]:
    """The language and the text of each."""
    return re.findall(r"^```(.*?)\n(.*?)^```$", page.read_text(), re.M | re.S)


def only_block(page: Path, language: str) -> str:
    [text] = [text for each, text in blocks(page) if each == language]
    return text


def staged(text: str) -> str:
    return re.sub(r"(/usr/local|/usr|PREFIX)(?=/lib/(lib)?gleaner|/lib/pkgconfig|/bin/gleaner)", str(PREFIX), text)


def run(commands: list[str]) -> list[str]:
    """What each printed. One that ends in & goes on until the last has ended."""
    script = f"""pkg-config() {{ command pkg-config --define-variable=prefix='{PREFIX}' "$@"; }}
                 ulimit -c 0; trap 'jobs -p | xargs -r kill' EXIT\n"""
    for command in map(staged, commands):
        # The subshell keeps bash's own report of a signal out of the output.
        script += f"{command[:-1]} >/dev/null 2>&1 &\n" if command.endswith("&") else f"( {command}\n) 2>&1\n"
        script += 'status=$?; [ $status = 0 ] || echo "[status $status]"; printf "\\0"\n'
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(INSTALLED / "examples", f"{folder}/examples")
        result = subprocess.run(["bash", "-c", script], cwd=folder, env=ENVIRONMENT, stdin=subprocess.DEVNULL,
                                capture_output=True, text=True, timeout=240)
    return result.stdout.split("\0")[:-1]


def matches(output: str, expected: str, varying: bool) -> bool:
    if ("[status" in output) != ("[status" in expected):
        return False
    if varying:
        output, expected = (re.sub(" +", " ", re.sub(rf"(?<!\[status ){FIGURE}", "#", text))
                            for text in (output, expected))
    pattern = ".*".join(map(re.escape, re.split(r"^ *\.\.\.\n|\.\.\.", expected, flags=re.M)))
    return bool(re.fullmatch(pattern, output, re.S))


def examples(page: Path) -> list[tuple[str, str, bool]]:
    return [(command, expected, language.endswith("varying"))
            for language, text in blocks(page) if language.startswith("console")
            for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.M)]


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Commands(unittest.TestCase):
    def test_they_print_what_the_pages_show(self) -> None:
        shown = {page: examples(page) for page in PAGES if examples(page)}
        self.assertGreater(sum(map(len, shown.values())), 30)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            printed = pool.map(run, [[command for command, _, _ in each] for each in shown.values()])
        for page, outputs in zip(shown, printed):
            for (command, expected, varying), output in zip(shown[page], outputs, strict=True):
                with self.subTest(f"{page.name}: {command}"):
                    self.assertTrue(matches(output, expected, varying), f"\n{output}\nexpected:\n{expected}")

    def test_those_without_output_are_accounted_for(self) -> None:
        """A benchmark only lists its plan here, and tests/report/recipes_test.py follows the recipes for CI."""
        for page in PAGES:
            for language, text in blocks(page):
                self.assertIn(language, {"console", "console varying", "sh", "text", "json"} |
                              ({"ini", "dockerfile", "nginx"} if page == OPERATING else set()), page)
                if language != "sh" or page == SOURCE / "docs/leaks-ci.md":
                    continue
                for line in text.splitlines():
                    if line.startswith("benchmarks/"):
                        plan = subprocess.check_output(f"{line} --list", shell=True, cwd=SOURCE, text=True)
                        self.assertIn("gleaner", plan)
                    else:
                        self.assertIn(line.partition("#")[0].strip(), TOO_LONG)

    def test_the_recipes_for_services_turn_gleaner_on(self) -> None:
        drop_in = only_block(OPERATING, "ini").replace("/var/log/gleaner/%N", "unit").replace("%%", "%")
        unit = " ".join(re.findall(r"^Environment=(.*)", drop_in, re.M))
        image = " ".join(re.findall(r"^ENV (.*)", only_block(OPERATING, "dockerfile"), re.M))
        in_unit, in_image = run([f"{unit} /bin/true; ls unit.*", f"{image} sh -c 'gleaner status $$; exit'"])
        self.assertRegex(in_unit, r"\Aunit\.\d+\.json\n\Z")
        self.assertIn("in collect mode", in_image)

    def test_they_are_the_ones_that_run_under_systemd(self) -> None:
        tested = SOURCE / "tests/service/systemd"
        self.assertEqual(only_block(OPERATING, "ini"), (tested / "gleaner.conf").read_text())
        self.assertIn(only_block(OPERATING, "nginx").strip().replace("\n", r"\n"), (tested / "check").read_text())


class References(unittest.TestCase):
    def test_links_lead_somewhere_in_the_source_and_once_installed(self) -> None:
        installed = [INSTALLED / page.relative_to(SOURCE / "docs") for page in PAGES[1:]]
        for page in PAGES + installed:
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
                with self.subTest(f"{page}: {path}#{anchor}"):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_the_files_that_the_pages_name_exist(self) -> None:
        for page in PAGES:
            for path in re.findall(r"`((?:src|preload|scripts|benchmarks|tests)/[\w./-]+)", page.read_text()):
                # This one is libunwind's.
                if not path.startswith("src/x86_64/"):
                    self.assertTrue((SOURCE / path).exists(), f"{page.name} names {path}")

    def test_the_readme_lists_every_page(self) -> None:
        for page in PAGES[1:]:
            self.assertIn(f"({page.relative_to(SOURCE)})", README.read_text())


if __name__ == "__main__":
    unittest.main()
