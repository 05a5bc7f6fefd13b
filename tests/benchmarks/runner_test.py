#!/usr/bin/python3 -B
"""The benchmark runner's arithmetic, verdicts and checks of a run. Nothing here depends on how long anything takes."""
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
sys.path.insert(0, str(BENCHMARKS))

from runner import estimates, targets  # noqa: E402
from runner.contenders import Contender, all_contenders, previous_contenders  # noqa: E402
from runner.execute import execute  # noqa: E402
from runner.plan import make_plan  # noqa: E402
from runner.race import race  # noqa: E402
from runner.report import write_report  # noqa: E402
from runner.results import Refusal, Results, Round, Run, load  # noqa: E402
from runner.suites import CONTENDER, SUITES, Workload  # noqa: E402


def timed(workload: str, build: str = "a", **seconds: float | str) -> Round:
    """A round in which each contender took some seconds, or failed with a message."""
    return Round(workload, build, {name: Run(error=value) if isinstance(value, str) else Run({"seconds": value})
                                   for name, value in seconds.items()})


def results_of(*rounds: Round) -> Results:
    return Results({"cores": "2"}, False, ["benchmarks/run"], list(rounds))


class Arithmetic(unittest.TestCase):
    def test_a_ratio_is_the_median_of_ratios_within_rounds(self) -> None:
        results = results_of(timed("w", a=1, b=2), timed("w", a=30, b=10), timed("w", a=4, b=5), timed("w", a=99))
        found = estimates.ratio(results, "w", "seconds", "a", "b")
        self.assertEqual((found.low, found.value, found.high), (0.5, 0.8, 3))

    def test_the_mean_is_geometric_and_its_spread_is_over_rounds(self) -> None:
        results = results_of(*(timed("v", a=time, b=1) for time in (1, 4, 16)),
                             *(timed("w", a=time, b=1) for time in (1, 1, 4)))
        found = estimates.mean_ratio(results, ["v", "w"], "seconds", "a", "b")
        self.assertEqual([round(each, 9) for each in (found.low, found.value, found.high)], [1, 2, 8])

    def test_the_worst_ratio_is_against_the_best_peer(self) -> None:
        results = results_of(timed("v", a=2, b=4, c=2), timed("w", a=3, b=2, c=6))
        self.assertEqual(estimates.worst_ratio(results, ["v", "w"], "seconds", "a", ["b", "c"]).value, 1.5)


class Verdicts(unittest.TestCase):
    def outcome(self, *rounds: Round) -> str:
        target = targets.mean("Both", ["v", "w"], "seconds", "gleaner", "glibc", 1.1)
        return targets.judge(target, results_of(timed("v", gleaner=1, glibc=1), *rounds)).outcome

    def test_the_bound_decides(self) -> None:
        self.assertEqual(self.outcome(timed("w", gleaner=1.2, glibc=1)), targets.MET)
        self.assertEqual(self.outcome(timed("w", gleaner=1.22, glibc=1)), targets.MISSED)

    def test_some_of_the_workloads_meet_nothing(self) -> None:
        self.assertEqual(self.outcome(), targets.UNMEASURED)

    def test_one_failed_round_is_a_miss_unless_it_was_the_peer(self) -> None:
        good = timed("w", gleaner=1, glibc=1)
        self.assertEqual(self.outcome(good, timed("w", gleaner="crashed", glibc=1)), targets.MISSED)
        self.assertEqual(self.outcome(good, timed("w", gleaner=1, glibc="crashed")), targets.UNMEASURED)

    def test_the_default_plan_measures_every_target(self) -> None:
        figures = {view.figure: 1.0 for suite in SUITES for view in suite.views} | {"back_stop_share": 1.0}
        plan = make_plan([], [], None, False, previous=True)
        results = results_of(*(Round(heat.key, "a", {name: Run(figures) for name in heat.contenders}) for heat in plan))
        self.assertEqual([each.text for each in targets.TARGETS if not targets.judge(each, results).found], [])
        self.assertEqual({name for heat in plan for name in heat.contenders},
                         {*all_contenders(Path(), Path()), *previous_contenders(Path(), Path())})


class Racing(unittest.TestCase):
    def test_a_wrong_output_fails_and_sits_out(self) -> None:
        outputs = {"peer": "1\n2\n", "wrong": "1\n3\n", "short": "1", "right": "1\n2\n"}
        first, second = race(list(outputs), 2, lambda name: (Run({"seconds": 1}), outputs[name]))
        self.assertEqual(first["wrong"], Run(error="its output differs from peer's: line 2 is '3', not '2'"))
        self.assertIn("line 2 is None", first["short"].error)
        self.assertEqual({name: run.error for name, run in second.items()}, {"peer": "", "right": ""})

    def test_each_round_has_another_order(self) -> None:
        orders = ["".join(runs) for runs in race("abc", 3, lambda name: (Run(), ""))]
        self.assertEqual(orders, ["abc", "acb", "cab"])

    def test_filters_choose_or_are_refused_by_name(self) -> None:
        plan = make_plan(["programs/p*"], ["glibc", "*malloc"], 5, False)
        self.assertEqual([(heat.key, heat.contenders, heat.rounds) for heat in plan],
                         [(f"programs/{name}", ["glibc", "jemalloc", "mimalloc", "tcmalloc"], 5)
                          for name in ("python3", "perl")])
        self.assertRaisesRegex(Refusal, "'pearl'", make_plan, ["perl", "pearl"], [], None, False)
        self.assertRaisesRegex(Refusal, "'libc'", make_plan, [], ["libc"], None, False)


class InFolder(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))


class Saving(InFolder):
    def test_saved_results_load_and_render(self) -> None:
        results = results_of(timed("programs/perl", glibc=2, jemalloc=1, gleaner="<b>|x"),
                             timed("programs/perl", glibc=2, jemalloc=3))
        write_report(results, self.folder)
        self.assertEqual(load(self.folder / "results.json"), results)
        table = (self.folder / "results.md").read_text(encoding="utf-8")
        self.assertRegex(table, r"\| perl \| 2.00 +\| 1.00 \(0.500–1.50\) \| failed +\|")
        self.assertIn(r"\<b\>\|x", table)
        picture = ElementTree.parse(self.folder / "programs-seconds.svg")
        self.assertEqual([each.get("width") for each in picture.findall("{*}rect")], ["100%", "320.0", "320.0"])

    def test_merging_adds_rounds_of_one_build_and_replaces_those_of_another(self) -> None:
        results = results_of(timed("v", a=1), timed("w", a=2))
        results.add(results_of(timed("v", a=1), timed("v", a=3), timed("w", build="b", a=4)))
        self.assertEqual(results.rounds, [timed("v", a=1), timed("v", a=3), timed("w", build="b", a=4)])
        self.assertRaisesRegex(Refusal, "cores", results.add, Results({"cores": "64"}, False, []))

    def test_a_bad_file_is_refused(self) -> None:
        path = self.folder / "saved.json"
        for text, cause in (("{", "not a file of"), ("[]", "not a file of"), (json.dumps({"version": 9}), "version 9")):
            path.write_text(text)
            self.assertRaisesRegex(Refusal, cause, load, path)


class Executing(InFolder):
    launcher: Path

    @classmethod
    def setUpClass(cls) -> None:
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        subprocess.run(["make", "-s", "-f", BENCHMARKS / "workloads.mk", "measure", "summed_pss"], cwd=folder,
                       check=True, env={"PATH": os.environ["PATH"]})
        cls.launcher = Path(folder, "measure")

    def shell(self, script: str, *words: str, needs: str = "/", limit: float = 60) -> tuple[Run, str]:
        workload = Workload("shell", (CONTENDER, "/bin/sh", "-c", script))
        return execute(workload, Contender(words, Path(needs)), self.launcher, limit)

    def test_figures_are_taken_out_of_the_output(self) -> None:
        run, output = self.shell("echo figure live_mb 4; echo $WORD; echo figure resident_mb 6", "WORD=same")
        self.assertEqual((run.figures["resident_over_live"], output), (1.5, "same\n"))

    def test_statistics_give_the_back_stop_share(self) -> None:
        stats = json.dumps({"minor_reclaimed_bytes": 50, "train_reclaimed_bytes": 3, "full_reclaimed_bytes": 1,
                            "max_pause_ms": 2})
        self.assertEqual(self.shell(f"echo '{stats}' >stats.json")[0].figures["back_stop_share"], 0.25)

    def test_the_peak_is_the_program_s_own(self) -> None:
        ballast = b"x" * (64 << 20)
        self.assertLess(self.shell("true")[0].figures["peak_mb"], (len(ballast) >> 20) / 4)
        self.assertGreater(self.shell("dd if=/dev/zero of=/dev/null bs=32M count=1")[0].figures["peak_mb"], 30)

    def test_the_charge_counts_what_the_resident_size_leaves_out(self) -> None:
        workload = Workload("file", (CONTENDER, "dd", "if=/dev/zero", "of=file", "bs=1M", "count=32"), charged=True)
        run = execute(workload, Contender((), Path("/")), self.launcher, 60)[0]
        self.assertEqual(run.error, "")
        if "charged_mb" not in run.figures:
            self.skipTest("no cgroup can be made")
        self.assertTrue(run.figures["peak_mb"] < 16 and 32 <= run.figures["charged_mb"] < 64, run)

    def test_summed_memory_counts_what_a_copy_shares_once_and_what_it_changes_again(self) -> None:
        script = ("import os, time; shared, changed = b'x' * (64 << 20), bytearray(b'x' * (32 << 20))\n"
                  "if os.fork(): os.wait()\n"
                  "else: changed[::4096] = b'y' * 8192; time.sleep(1.5)")
        watcher = str(self.launcher.with_name("summed_pss"))
        workload = Workload("fork", (CONTENDER, watcher, sys.executable, "-c", script))
        run = execute(workload, Contender((), Path("/")), self.launcher, 60)[0]
        self.assertTrue(128 <= run.figures["summed_pss_mb"] < 180, run)

    def test_each_way_of_failing_is_a_result(self) -> None:
        self.assertEqual(self.shell("echo why >&2; exit 3")[0], Run(error="exit status 3 why"))
        self.assertRegex(self.shell("kill -TERM $$")[0].error, "^signal 15")
        self.assertEqual(self.shell("true", needs="/no/library")[0].error, "/no/library is missing")
        self.assertIn("cannot be preloaded", self.shell("true", "LD_PRELOAD=/no/library")[0].error)
        self.assertEqual(self.shell("sleep 60", limit=0.1)[0].error, "still running after 0.1 s")


if __name__ == "__main__":
    unittest.main()
