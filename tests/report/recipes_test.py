#!/usr/bin/python3
"""Runs the commands that docs/leaks-ci.md gives for CTest, meson and automake, on a project with one leaking test."""
import os
import re

from reporting import HERE, ReportTest, main
from preloading import Outcome, run

PAGE = (HERE.parents[1] / "docs/leaks-ci.md").read_text()
# A cached object would name the source in the folder of an earlier run.
SETTINGS = {"MAKEFLAGS": "", "CFLAGS": "-g", "CCACHE_DISABLE": "1"}
PROJECT = {
    "clean.c": "int main(void) { return 0; }\n",
    "leaky.c": "#include <stdlib.h>\nvoid *volatile block;\n"
               "int main(void) { block = malloc(77); block = 0; return 0; }\n",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.13)
        project(demo C)
        include(CTest)
        foreach(name clean leaky)
            add_executable(test_${name} ${name}.c)
            add_test(NAME ${name} COMMAND test_${name})
        endforeach()\n""",
    "meson.build": """project('demo', 'c')
        foreach name : ['clean', 'leaky']
            test(name, executable('test_' + name, name + '.c'))
        endforeach\n""",
    "configure.ac": "AC_INIT([demo], [1])\nAM_INIT_AUTOMAKE([foreign no-dependencies])\nAC_PROG_CC\n"
                    "LT_INIT([disable-static])\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n",
    "Makefile.am": "check_PROGRAMS = test_clean test_leaky\ntest_clean_SOURCES = clean.c\n"
                   "test_leaky_SOURCES = leaky.c\nTESTS = $(check_PROGRAMS)\n"
                   # With a library that is not yet installed, libtool makes each test a script.
                   "lib_LTLIBRARIES = libdemo.la\nlibdemo_la_SOURCES = demo.c\nLDADD = libdemo.la\n",
    "demo.c": "int demo;\n",
}


class Recipes(ReportTest):
    def setUp(self) -> None:
        super().setUp()
        for name, text in PROJECT.items():
            (self.folder / name).write_text(text)

    def prepare(self, script: str) -> None:
        self.tool("sh", "-ec", script, **SETTINGS)

    def follow(self, heading: str, index: int = 0) -> Outcome:
        section = PAGE.split(f"\n### {heading}\n")[1].split("\n#")[0]
        script = re.findall(r"^```sh\n(.*?)^```$", section, re.M | re.S)[index]
        path = f"{os.environ['staged_prefix']}/bin:{os.environ['PATH']}"
        return run(["sh", "-ec", script], {"PATH": path, **SETTINGS}, 240, cwd=self.folder)

    def test_ctest(self) -> None:
        self.prepare("cmake -S . -B build; cmake --build build")
        outcome = self.follow("CTest")
        self.assertEqual(outcome.status, 23, outcome.stdout + outcome.stderr)
        self.assertRegex(outcome.stdout, r"MemCheck: #2: leaky \.+ +Defects: 1\n")
        self.assertNotRegex(outcome.stdout, r"clean \.+ +Defects")
        self.assertIn("Direct leak - 1", outcome.stdout)

    def test_meson(self) -> None:
        self.prepare("meson setup build")
        outcome = self.follow("meson")
        self.assertEqual(outcome.status, 1, outcome.stdout + outcome.stderr)
        self.assertRegex(outcome.stdout, r"clean +OK")
        self.assertRegex(outcome.stdout, r"leaky +FAIL .* exit status 23")
        self.assertIn("leaky.c:3 in main", outcome.stdout)

    def test_automake(self) -> None:
        self.prepare("autoreconf -i; ./configure")
        outcome = self.follow("automake", 1)
        self.assertEqual(outcome.status, 2, outcome.stdout + outcome.stderr)
        self.assertRegex(outcome.stdout, r"PASS: test_clean\nFAIL: test_leaky")
        self.assertIn("wrapper script", (self.folder / "test_clean").read_text())
        self.assertIn("leak of 77 byte(s)", (self.folder / "test_leaky.log").read_text())

        outcome = self.follow("automake")
        self.assertEqual(outcome.status, 23, outcome.stdout + outcome.stderr)
        self.assertRegex(outcome.stderr, r"To blame: 1 place\(s\), for 77 lost .*\n.*\n.* leaky\.c:3 in main\n.*\n\Z")


if __name__ == "__main__":
    main("cmake", "meson", "ninja", "autoreconf", "libtoolize")
