#!/usr/bin/python3
"""gleaner status, on processes that know what their memory holds."""
import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))
from preloading import BUILD, PLAIN, PRELOAD, SOURCE, build, preloaded  # noqa: E402

MB = 1 << 20
NOBODY = 65534
LIBGC = BUILD / "src/libgc/.libs"
SLEEPER = build(HERE / "sleeper.c")
DIRECT: dict[str, str] = {}
YAMA = {"LD_PRELOAD": str(build(HERE / "yama.so.c"))}
needs_root = unittest.skipUnless(os.getuid() == 0, "needs root")


def ask(*arguments: object, env: dict[str, str] = {}, command: Path = BUILD / "gleaner",
        user: int | None = None) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([command, "status", *map(str, arguments)], env={**PLAIN, **env}, capture_output=True,
                          text=True, user=user, group=user)


def wait_for_state(pid: int, state: str) -> None:
    while Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2][:1] != state.encode():
        time.sleep(0.01)


def tell(process: "subprocess.Popen[str]", line: str) -> Any:
    assert process.stdin and process.stdout
    print(line, file=process.stdin, end="\n" if line else "", flush=True)
    return json.loads(process.stdout.readline())


class Case(unittest.TestCase):
    @contextlib.contextmanager
    def running(self, command: Sequence[object], env: dict[str, str]) -> Iterator["subprocess.Popen[str]"]:
        """The program must end well when its input does."""
        with subprocess.Popen(list(map(str, command)), env={**PLAIN, **env}, stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
            yield process
        self.assertEqual(process.returncode, 0)

    def status(self, pid: int, env: dict[str, str] = {}) -> Any:
        result = ask(pid, "--json", env=env)
        self.assertEqual((result.returncode, result.stderr), (0, "refused\n" if env else ""))
        status = json.loads(result.stdout)
        self.assertEqual(sum(status["resident"].values()), status["resident_bytes"])
        self.assertEqual(sum(status["other"].values()), status["resident"]["other_bytes"])
        return status

    def assert_near(self, figure: float, truth: float) -> None:
        self.assertAlmostEqual(figure, truth, delta=truth / 10)

    def assert_is_sleeper(self, status: Any, lost: int = 3 * MB) -> None:
        self.assertIsNone(status["not_marked_because"])
        self.assert_near(status["resident"]["live_bytes"], 6 * MB)
        self.assert_near(status["resident"]["lost_bytes"], lost)


class Figures(Case):
    def test_a_leak_a_cache_and_fragmentation_are_told_apart(self) -> None:
        with self.running([build(HERE / "server.c")], preloaded()) as server:
            tell(server, "hello")
            began = time.monotonic()
            known = tell(server, "work 20000")
            worked = time.monotonic() - began
            status = self.status(server.pid)
            resident, reclaimed = status["resident"], status["statistics"]["reclaimed_bytes"]
            self.assertEqual(status["collection"], "working")
            self.assert_near(resident["live_bytes"], known["live"])
            self.assert_near(status["fragmented_bytes"], known["holes"])
            self.assert_near(resident["lost_bytes"] + reclaimed, known["leaked"])
            self.assertGreater(status["leak_bytes_per_second"], 0.9 * known["leaked"] / status["age_seconds"])
            self.assertLess(status["leak_bytes_per_second"], 1.1 * known["leaked"] / worked)
            [kilobytes] = re.findall(r"^Rss: +(\d+)", Path(f"/proc/{server.pid}/smaps_rollup").read_text(), re.M)
            self.assert_near(status["resident_bytes"], int(kilobytes) * 1024)

            tell(server, "busy")
            for env in [DIRECT, YAMA, DIRECT]:
                self.assert_near(self.status(server.pid, env)["resident"]["live_bytes"], known["live"])
            # Collection goes on only while the program calls the allocator, so it has some catching up to do.
            deadline = time.monotonic() + 120
            while self.status(server.pid)["statistics"]["reclaimed_bytes"] < known["leaked"] * 0.9:
                self.assertLess(time.monotonic(), deadline, "the leak is not contained")
                time.sleep(0.5)
            after = tell(server, "rest")
            self.assertGreater(after["served"], known["served"])
            self.assertEqual(after["cached"], known["cached"])

    def test_an_idle_program_in_every_mode_sleeps_on(self) -> None:
        setups: list[tuple[str, dict[str, str], str]] = [
            ("collect", {}, "waiting"), ("ignore-free", {}, "working"),
            ("ignore-free", {"incremental": "1"}, "working waiting"), ("quarantine", {}, "off"),
            ("leaks", {"exit_code": "0"}, "off"), ("audit", {}, "off")]
        for mode, options, states in setups:
            with self.subTest(mode=mode, **options), self.running([SLEEPER], preloaded(mode, **options)) as sleeper:
                status = self.status(tell(sleeper, ""))
                self.assert_near(status["resident"]["live_bytes"], 6 * MB)
                self.assertGreater(status["leak_bytes_per_second"], 0.9 * 3 * MB / status["age_seconds"])
                # An audit takes lost pages out of the process, to see whether they are touched.
                if mode != "audit":
                    self.assert_is_sleeper(status, 3 * MB - status["statistics"]["reclaimed_bytes"])
                self.assertEqual(status["mode"], mode)
                self.assertIn(status["collection"], states.split())

    def test_a_client_of_libgc(self) -> None:
        client = build(HERE / "client.c", f"-I{SOURCE}/include/gleaner", f"{LIBGC}/libgc.so.1")
        with self.running([client], {"LD_LIBRARY_PATH": str(LIBGC)}) as process:
            pid = tell(process, "")
            for env in [DIRECT, YAMA]:
                status = self.status(pid, env)
                self.assertEqual((status["mode"], status["collection"]), ("libgc", "working"))
                self.assert_near(status["resident"]["live_bytes"], 8 * MB)
                self.assert_near(status["statistics"]["reclaimed_bytes"], 40 * MB)

    def test_the_child_of_a_fork_has_figures_of_its_own(self) -> None:
        with self.running([SLEEPER, "fork"], preloaded()) as parent:
            self.assert_near(self.status(tell(parent, ""))["resident"]["lost_bytes"], 2 * MB)
            self.assert_is_sleeper(self.status(tell(parent, " ")), lost=5 * MB)

    def test_it_says_why_collection_has_stopped(self) -> None:
        script = ("import ctypes, mmap, os; ring = ctypes.CDLL(None).syscall(425, 4, bytes(120))\n"  # io_uring_setup
                  "if ring >= 0: queue = mmap.mmap(ring, 64); bytes(1 << 20)\n"
                  "print(int(ring >= 0)); os.read(0, 1)")
        with self.running([sys.executable, "-uc", script], preloaded(stress="1M", probation="0")) as process:
            if not tell(process, ""):
                self.skipTest("io_uring is refused")
            self.assertRegex(ask(process.pid).stdout, r"Collection is NOT working.*asynchronous I/O")


class Growth(Case):
    def grower(self, kind: str) -> "contextlib.AbstractContextManager[subprocess.Popen[str]]":
        return self.running([build(HERE.parent / "leaks/programs/growers.c", "-g"), kind], preloaded())

    def test_it_says_what_is_growing_and_what_to_do(self) -> None:
        sentences = {"listed": "is blocks that are still reachable.*\n.*the holder, run gleaner leaks --pid",
                     "lost": "is blocks that the program loses", "mapped": "is the program's own mappings",
                     "unjoined": "is the stacks of threads", "unforked": "is blocks that are still reachable",
                     "shared": "is the program's own mappings",
                     "steady": "Nothing has grown much in the last"}
        with contextlib.ExitStack() as stack:
            servers = {kind: stack.enter_context(self.grower(kind)) for kind in sentences}
            for server in servers.values():
                tell(server, " ")
                ask(server.pid)
            time.sleep(1)  # a shorter time is not judged
            for kind, server in servers.items():
                with self.subTest(kind):
                    for _ in range(6 if kind == "unjoined" else 1):
                        tell(server, " ")
                    self.assertRegex(ask(server.pid).stdout, sentences[kind])

    def test_other_is_split_and_threads_and_descriptors_are_counted(self) -> None:
        script = ("import mmap, os, threading; kept = [os.open('/', 0) for _ in range(40)]\n"
                  "area = mmap.mmap(-1, 24 << 20); area.write(bytes(24 << 20))\n"
                  "for _ in range(9): threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
                  "print(len(os.listdir('/proc/self/fd')) - 1); os.read(0, 1)")
        with self.running([sys.executable, "-uc", script], preloaded() | {"PYTHONMALLOC": "malloc"}) as process:
            descriptors, status = tell(process, ""), self.status(process.pid)
        self.assertEqual((status["threads"], status["descriptors"]), (10, descriptors))
        self.assert_near(status["other"]["mappings_bytes"], 25 * MB)
        self.assertGreater(status["other"]["files_bytes"], 2 * MB)
        self.assertTrue(9 * 8192 < status["other"]["stacks_bytes"] < 20 * MB, status["other"])

    def test_a_pool_is_named_until_the_command_opens_it(self) -> None:
        python = [sys.executable, "-uc", "import os; kept = [(i,) for i in range(400000)]; print(1); os.read(0, 1)"]
        with (self.running(python, preloaded() | {"PYTHONMALLOC": "pymalloc"}) as closed,
              self.running(["env", "-u", "PYTHONMALLOC", BUILD / "gleaner", "run", *python], {}) as opened):
            tell(closed, "")
            tell(opened, "")
            self.assertRegex(ask(closed.pid).stdout, "own mappings.\n.*start it with PYTHONMALLOC=malloc")
            self.assertRegex(ask(opened.pid).stdout, "still reachable.*\nTo see")

    def test_the_pool_stays_closed_if_the_user_says_so_or_python_would_refuse(self) -> None:
        def setting(*command: str | Path, **env: str) -> str:
            plain = {name: value for name, value in PLAIN.items() if name != "PYTHONMALLOC"}
            return subprocess.check_output([BUILD / "gleaner", *command], env=plain | env, text=True).strip()

        self.assertEqual(setting("leaks", "--exit-code=0", "printenv", "PYTHONMALLOC"), "malloc")
        self.assertEqual(setting("run", "printenv", "PYTHONMALLOC", PYTHONMALLOC="debug"), "debug")
        self.assertEqual(setting("run", build(HERE / "free_threaded.c", "-rdynamic")), "")


class Scrapes(Case):
    def metric(self, name: str, *arguments: object) -> float:
        [value] = re.findall(rf"^gleaner_{name}\{{.*\}} (\S+)$", ask("--prometheus", *arguments).stdout, re.M)
        return float(value)

    def test_lost_bytes_are_counted_where_nothing_reclaims_and_never_fall(self) -> None:
        with self.running([SLEEPER], preloaded("quarantine")) as sleeper:
            pid = tell(sleeper, "")
            self.assertEqual(self.metric("lost_bytes_total", "--no-mark", pid), 0)
            total = self.metric("lost_bytes_total", pid)
            self.assert_near(total, 3 * MB)
            self.assertEqual(self.metric("lost_bytes_total", "--no-mark", pid), total)

    def test_without_a_mark_the_process_is_not_even_woken_and_the_last_one_ages(self) -> None:
        def switches() -> list[str]:
            wait_for_state(pid, "S")
            return re.findall(r"^voluntary_ctxt_switches.*", Path(f"/proc/{pid}/status").read_text(), re.M)

        with self.running([SLEEPER], preloaded()) as sleeper:
            pid = tell(sleeper, "")
            time.sleep(0.3)
            before = switches()
            self.assertGreater(self.metric("mark_age_seconds", "--no-mark", pid), 0.3)
            status = json.loads(ask("--json", "--no-mark", pid).stdout)
            self.assertEqual(status["not_marked_because"], "none was asked for")
            self.assertEqual(switches(), before)
            began = time.monotonic()
            self.assertLess(self.metric("mark_age_seconds", pid), time.monotonic() - began)

    def test_probation_shows_its_margin_and_the_lack_of_a_disk(self) -> None:
        setups: list[tuple[dict[str, str], int]] = [({}, 0), ({"probation_dir": "/absent"}, 1)]
        for options, lacks_disk in setups:
            with self.subTest(options), self.running([SLEEPER], preloaded("ignore-free", **options)) as sleeper:
                pid = tell(sleeper, "")
                statistics = self.status(pid)["statistics"]
                self.assertEqual(self.metric("probation_margin_bytes", pid), statistics["probation_margin_bytes"])
                self.assertEqual(self.metric("probation_without_disk", pid),
                                 max(lacks_disk, statistics["probation"] == "memory"))

    def test_a_tree_counts_shared_pages_once(self) -> None:
        with self.running([build(HERE / "family.c")], preloaded()) as parent:
            pid = tell(parent, "")
            tree, text = json.loads(ask("--tree", "--json", pid).stdout), ask("--tree", pid).stdout
            page = ask("--tree", "--prometheus", pid).stdout
        totals, [other] = tree["totals"], tree["without_status"]
        self.assertEqual((totals["processes"], len(tree["processes"]), tree["processes"][0]["pid"]), (4, 3, pid))
        self.assertEqual(other["no_status_because"], "it does not run on Gleaner")
        self.assert_near(sum(process["resident"]["live_bytes"] for process in tree["processes"]), 56 * MB)
        self.assert_near(totals["pss"]["live_bytes"], 24 * MB)
        self.assertEqual(totals["pss_bytes"], sum(process["pss_bytes"] for process in [*tree["processes"], other]))
        self.assertRegex(text,
                         r"(?s)in 4 process.*sh \(no status: it does not run on Gleaner\)\n +total .* 2[345]\.\d MB")
        samples = re.findall(r"^gleaner_.*", page, re.M)
        self.assertEqual([sample for sample in samples if 'service="family"' not in sample], [])
        self.assertEqual(len(set(re.findall(r'pid="\d+"', page))), 3)
        self.assertIn('gleaner_service_processes{service="family",answered="no"} 1', samples)
        if not shutil.which("promtool"):
            self.skipTest("needs promtool")
        verdict = subprocess.run(["promtool", "check", "metrics"], input=page, text=True, capture_output=True)
        self.assertEqual((verdict.returncode, verdict.stdout + verdict.stderr), (0, ""))

    @unittest.skipUnless(shutil.which("promtool"), "needs promtool")
    def test_the_alerts_fire_when_they_should_on_metrics_that_exist(self) -> None:
        rules = SOURCE / "src/status/alerts.yml"
        for command in (["check", "rules", str(rules)], ["test", "rules", str(HERE / "alerts_test.yml")]):
            verdict = subprocess.run(["promtool", *command], text=True, capture_output=True)
            self.assertEqual(verdict.returncode, 0, verdict.stdout + verdict.stderr)
        with self.running([SLEEPER], preloaded()) as sleeper:
            page = ask("--prometheus", tell(sleeper, "")).stdout
        self.assertLessEqual(set(re.findall(r"gleaner_\w+", rules.read_text())), set(re.findall(r"^\w+", page, re.M)))


class Reach(Case):
    def test_where_memory_cannot_be_read_the_process_answers(self) -> None:
        with self.running([SLEEPER], preloaded()) as sleeper:
            self.assert_is_sleeper(self.status(tell(sleeper, ""), YAMA))

    def test_a_process_whose_first_thread_has_ended(self) -> None:
        with self.running([SLEEPER, "thread"], preloaded()) as sleeper:
            pid = tell(sleeper, "")
            wait_for_state(pid, "Z")
            self.assert_is_sleeper(self.status(pid))

    def test_a_stopped_process_is_read_and_stays_stopped(self) -> None:
        with self.running([SLEEPER], preloaded()) as sleeper:
            pid = tell(sleeper, "")
            sleeper.send_signal(signal.SIGSTOP)
            wait_for_state(pid, "T")
            result = ask(pid)
            pending = re.findall(r"ShdPnd:\t0*(.*)", Path(f"/proc/{pid}/status").read_text())
            sleeper.send_signal(signal.SIGCONT)
            self.assertIn("no fresh mark: it is stopped", result.stdout + result.stderr)
            self.assertEqual(pending, [""])

    def test_a_filter_that_kills_for_a_fork_is_not_provoked(self) -> None:
        for steps in [["forbid-clone"], ["forbid-clone", "exec"]]:
            with self.subTest(steps), self.running([SLEEPER, *steps], preloaded()) as sleeper:
                pid = tell(sleeper, "")
                self.assertIn("seccomp", self.status(pid)["not_marked_because"])
                self.assertIn("seccomp", ask(pid, env=YAMA).stderr)
                check = subprocess.run([BUILD / "gleaner", "leaks", "--pid", str(pid)], env=PLAIN, capture_output=True)
                self.assertIn(b"seccomp", check.stderr)

    @needs_root
    def test_a_process_that_may_not_fork_is_examined_in_a_pause(self) -> None:
        with self.running([SLEEPER, "change-user", "no-processes"], preloaded()) as sleeper:
            pid = tell(sleeper, "")
            for _ in range(2):
                self.assert_is_sleeper(self.status(pid))

    def test_several_may_ask_at_once(self) -> None:
        with self.running([SLEEPER], preloaded()) as sleeper:
            command = [str(BUILD / "gleaner"), "status", str(tell(sleeper, "")), "--json"]
            with ThreadPoolExecutor(4) as pool:
                for answer in pool.map(subprocess.check_output, [command] * 20):
                    self.assert_is_sleeper(json.loads(answer))

    def test_a_library_that_was_removed_since(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            library = shutil.copy(PRELOAD, folder)
            with self.running([SLEEPER], {"LD_PRELOAD": library}) as sleeper:
                pid = tell(sleeper, "")
                os.unlink(library)
                self.assertIn("ask as root", ask(pid, env=YAMA).stderr)
                if os.getuid() == 0:
                    self.assert_is_sleeper(self.status(pid))

    @needs_root
    def test_root_reaches_a_daemon_that_changed_user(self) -> None:
        with self.running([SLEEPER, "change-user"], preloaded()) as sleeper:
            self.assert_is_sleeper(self.status(tell(sleeper, "")))

    @needs_root
    def test_root_reaches_into_namespaces(self) -> None:
        unshare = ["unshare", "--user", "--map-root-user", "--net", "--pid", "--mount-proc", "--fork"]
        if subprocess.run([*unshare, "true"], capture_output=True).returncode:
            self.skipTest("namespaces are refused")
        with self.running([*unshare, "env", f"LD_PRELOAD={PRELOAD}", SLEEPER], {}) as container:
            self.assertEqual(tell(container, ""), 1)
            children = subprocess.check_output(["pgrep", "-P", str(container.pid)])
            self.assert_is_sleeper(self.status(int(children)))


class Refusals(Case):
    def assert_refused(self, result: "subprocess.CompletedProcess[str]", message: str) -> None:
        self.assertEqual((result.returncode, result.stdout), (2, ""))
        self.assertIn(message, result.stderr)

    def test_a_process_that_is_not_on_gleaner_is_left_alone(self) -> None:
        # With a thread, glibc handles the signal that a request would use, and the sleep would end early.
        for steps in ["", "thread"]:
            with self.running([SLEEPER, *steps.split()], {}) as sleeper:
                pid = tell(sleeper, "")
                for env in [DIRECT, YAMA]:
                    self.assert_refused(ask(pid, env=env), "it does not run on Gleaner")

    def test_nor_is_one_that_only_maps_the_library(self) -> None:
        script = (f"import mmap, os; m = mmap.mmap(os.open({str(PRELOAD)!r}, 0), 0, access=mmap.ACCESS_COPY); "
                  "print(os.getpid()); os.read(0, 1)")
        with self.running([sys.executable, "-uc", script], {}) as process:
            self.assert_refused(ask(tell(process, ""), env=YAMA), "it does not run on Gleaner")

    @needs_root
    def test_another_user_gets_nothing(self) -> None:
        with self.running([SLEEPER], preloaded()) as sleeper, tempfile.TemporaryDirectory() as folder:
            os.chmod(folder, 0o755)
            command = Path(shutil.copy(BUILD / "gleaner", folder))
            self.assert_refused(ask(tell(sleeper, ""), command=command, user=NOBODY), "belongs to another user")

    def test_mistakes_are_named(self) -> None:
        for arguments, message in {
            "": "needs the PID", "x": "'x' is not a PID", "0": "'0' is not a PID", "1x": "'1x' is not a PID",
            "99999999999999999999": "is not a PID", "1 2": "'2' is one too many", "2147483647": "no such process",
            "1 --json --prometheus": "cannot be combined", "--mode=collect 1": "not an option of status",
        }.items():
            with self.subTest(arguments):
                self.assert_refused(ask(*arguments.split()), message)


class Formats(Case):
    name = os.fsdecode(b'a"\\\n\x1b\xff<b>')

    def test_a_name_stays_text(self) -> None:
        with self.running([SLEEPER, f"name={self.name}"], preloaded()) as sleeper:
            pid = tell(sleeper, "")
            self.assertEqual(self.status(pid)["program"], 'a"\\\n\x1b\ufffd<b>')
            self.assertTrue(ask(pid).stdout.startswith(f'a"\\\ufffd\ufffd\ufffd<b> (process {pid})'))

    @unittest.skipUnless(shutil.which("promtool"), "needs promtool")
    def test_promtool_accepts_the_metrics(self) -> None:
        with self.running([SLEEPER, f"name={self.name}"], preloaded("ignore-free")) as sleeper:
            page = ask("--prometheus", tell(sleeper, "")).stdout
        verdict = subprocess.run(["promtool", "check", "metrics"], input=page, text=True, capture_output=True)
        self.assertEqual((verdict.returncode, verdict.stdout + verdict.stderr), (0, ""))
        [live] = re.findall(r'^gleaner_resident_bytes\{.*part="live"\} (\d+)$', page, re.M)
        self.assert_near(int(live), 6 * MB)
        self.assertRegex(page, r'gleaner_pause_seconds_bucket\{.*le="\+Inf"\} [1-9]')

    def test_the_manual_names_every_field_and_metric(self) -> None:
        with self.running([SLEEPER], preloaded()) as sleeper:
            pid = tell(sleeper, "")
            status, page = self.status(pid), ask(pid, "--prometheus", "--tree").stdout
            tree = json.loads(ask(pid, "--json", "--tree").stdout)
        names = {*status, *status["resident"], *status["other"], *tree, *tree["totals"],
                 *re.findall(r"^# TYPE (\w+)", page, re.M)}
        self.assertEqual(names - set(re.findall(r"`(\w+)", (SOURCE / "docs/reference/status.md").read_text())), set())


if __name__ == "__main__":
    unittest.main()
