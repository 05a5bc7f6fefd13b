#!/usr/bin/python3
"""Uses the HTML report in a browser. Each test leaves a screenshot in tests/report/built, in the build tree."""
import contextlib
import gzip
import os
import re
import subprocess
import tempfile
from pathlib import Path

from browser import Browser
from reporting import MARKUP, PROGRAMS, ReportTest, main
from preloading import BUILD, PLAIN, SOURCE, build


class Page(ReportTest):
    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        cls.addClassCleanup(folder.cleanup)
        cls.browser = Browser(Path(folder.name))
        cls.addClassCleanup(cls.browser.close)

    def show(self, status: int, *arguments: str | Path) -> Browser:
        self.gleaner(status, "leaks", "--html=page.html", *arguments)
        self.browser.open(self.folder / "page.html")
        pictures = BUILD / "tests/report/built"
        pictures.mkdir(parents=True, exist_ok=True)
        self.browser.screenshot(pictures / f"{self.id().split('.')[-1]}.png")
        return self.browser

    def tearDown(self) -> None:
        self.assertEqual(self.browser.complaints(), [])

    def width(self, name: str) -> float:
        [whole], [box] = (self.browser.boxes("#flame"),
                          [box for box in self.browser.boxes("#flame button") if box["text"].endswith(name)])
        return float(box["width"] / whole["width"])

    def test_a_suite_opens_with_the_answer(self) -> None:
        page = self.show(23, "sh", "-c", '"$0"; "$0"; "$0"', self.parser())
        first, second = page.boxes(".lost .culprit > summary")
        self.assertRegex(first["text"],
                         r'^12\.9 KB240 blocksparse_item.*parser\.c:\d+3 processes.*<b>"lost"</b> & </script>$')
        self.assertIn(MARKUP, second["text"])
        self.assertEqual(page.boxes("img"), [])
        self.assertLess(max(box["bottom"] for box in page.boxes("#chart, #flame, .lost .culprit")), 800)
        self.assertEqual(page.texts(".lost .blame"), [])
        page.click(".lost .culprit > summary")
        self.assertRegex(page.texts(".lost .blame")[0], r"^parse_item .*parser\.c:\d+")

    def test_the_flame_graph_folds_recursion_zooms_and_finds(self) -> None:
        page = self.show(23, self.parser())
        self.assertEqual(page.texts("#flame button"), ["all", "main", "\u21bb parse_list", "parse_item", "xmalloc",
                                                       "malloc", "copy_name", "strdup"])
        self.assertAlmostEqual(self.width("copy_name"), 400 / 4407, delta=0.005)
        page.click("#flame button", "copy_name")
        self.assertAlmostEqual(self.width("copy_name"), 1)
        self.assertNotIn("xmalloc", page.texts("#flame button"))
        page.click("#flame button", "all")
        page.click("#graph input")
        page.call("Input.insertText", text="XMAL")
        self.assertEqual(page.texts("#flame .hit"), ["xmalloc"])

    def test_a_name_stays_text_in_the_flame_graph(self) -> None:
        (self.folder / "file").write_text("leak:parse_item")
        page = self.show(23, "--suppressions=file", self.parser())
        self.assertEqual(page.texts("#flame button"), ["all", "main", MARKUP, "malloc"])
        self.assertIn("Suppressions hide 4.3 KB.", page.texts("header")[0])

    def test_a_daemon_has_a_chart_and_three_views(self) -> None:
        page = self.show(23, "--every=20ms", "--json=report.json", build(PROGRAMS / "steps.c", "-g"), "report.json")
        self.assertIn("held by global cache \u2192 add_to_cache", page.texts(".growing .culprit > summary")[0])
        for view, function in (("growing 390.6 KB", "add_to_cache"), ("live 390.6 KB", "add_to_cache"),
                               ("lost 195.3 KB", "drop_request")):
            page.click("#views button", view)
            self.assertEqual(page.texts("#flame button"), ["all", "main", function, "malloc"])

        self.assertEqual(page.texts("#legend button")[:2], ["live 390.6 KB", "lost 195.3 KB"])
        self.assertEqual(len(page.boxes("#chart polyline")), 3)
        page.click("#legend button", "resident")
        live, lost = page.boxes("#chart polyline")
        self.assertAlmostEqual(live["height"] / lost["height"], 2, delta=0.05)
        self.assertGreater(live["height"], 50)

    def test_growth_of_every_kind_opens_the_page(self) -> None:
        script = 'for kind in mixed mapped unjoined; do echo | cat - "$kind" | "$0" "$kind" & done; wait'
        pipes = [self.folder / kind for kind in ("mixed", "mapped", "unjoined")]
        for pipe in pipes:
            os.mkfifo(pipe)
        growers = build(SOURCE / "tests/leaks/programs/growers.c", "-g")
        with (subprocess.Popen([BUILD / "gleaner", "run", "sh", "-c", script, growers], env=PLAIN, cwd=self.folder,
                               stdout=subprocess.PIPE) as service, contextlib.ExitStack() as stack):
            assert service.stdout
            inputs = [stack.enter_context(open(pipe, "wb", buffering=0)) for pipe in pipes]
            for _ in inputs:
                service.stdout.readline()
            ask = ["--pid", str(service.pid), "--only=growers"]
            self.gleaner(0, "leaks", *ask, LSAN_OPTIONS="exitcode=0")
            for requests in inputs:
                requests.write(b"\n")
                service.stdout.readline()
            page = self.show(23, *ask, "--pprof=profile")
        self.assertRegex(page.texts("#growth h2")[0], "^Growth in the .* since the last check, in 3 processes$")
        rows = page.boxes("#growth tr")
        for pattern in (r"B ?/slostlost.*growers\.c:\d+.*from mixed", r"B ?/sreachablelisted.*held by global history",
                        r"B ?/smappedmapped.*mmap", r"B ?/sthreads, [\d.]+/sunjoined.*pthread_create"):
            self.assertEqual(len([row for row in rows if re.search(pattern, row["text"])]), 1, (pattern, rows))
        self.assertLess(max(row["bottom"] for row in rows), 800)
        profile = gzip.decompress((self.folder / "profile").read_bytes())
        for word in (b"gained_space", b"reachable", b"mapped", b"threads", b"unjoined"):
            self.assertIn(word, profile)

    def test_a_clean_run_says_so(self) -> None:
        self.assertEqual(self.show(0, "true").texts("h1"), ["Nothing was lost"])


if __name__ == "__main__":
    main("chromium")
