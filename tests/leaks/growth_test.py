#!/usr/bin/python3
"""`gleaner leaks --pid` on processes started by a plain `gleaner run`, and the table that closes its report."""
import contextlib
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from watching import GLEANER, HERE, WatchTest, program
from preloading import PLAIN, UNDER_FILTER, run

sys.path.insert(0, str(HERE.parent / "service"))
from service_test import systemd_calls, under_filter  # noqa: E402

MB = 1 << 20
UNITS = {"B ": 1, "KB": 1 << 10, "MB": MB, "GB": 1 << 30, "ms": 0.001, "s": 1, "min": 60}
needs_root = unittest.skipUnless(os.geteuid() == 0, "needs root")


class Row(NamedTuple):
    kind: str
    gained: float  # the rate times the interval
    text: str


def table_in(report: str) -> list[Row]:
    """The table must be the last thing in the report."""
    [(verdict, length, unit, rows)] = re.findall(r"\n(Growth|No growth) in the ([\d.]+) (\w+) since [^\n]*\n(.*)\Z",
                                                 report, re.S)
    found = [Row(kind, float(rate) * UNITS[per] * float(length) * UNITS[unit], text)
             for rate, per, kind, text in re.findall(r"^ *([\d.]+) (..)/s  (\w+)(.*\n(?: {32}.*\n)*)", rows, re.M)]
    assert bool(found) == (verdict == "Growth"), report
    return found


class Server:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self.process, self.pid = process, process.pid

    def serve(self, request: str = "\n") -> str:
        assert self.process.stdin and self.process.stdout
        print(request, end="", file=self.process.stdin, flush=True)
        return self.process.stdout.readline()

    def ask(self, *options: str) -> str:
        outcome = run([GLEANER, "leaks", "--pid", str(self.pid), *options], {})
        assert outcome.status in (0, 23), outcome.describe()
        return outcome.stderr

    def has_libunwind(self) -> bool:
        return "libunwind" in Path(f"/proc/{self.pid}/maps").read_text()


class GrowthTest(WatchTest):
    @contextlib.contextmanager
    def running(self, *command: str | Path) -> Iterator[Server]:
        """The program must end well when its input does."""
        with subprocess.Popen([GLEANER, "run", *command], env=PLAIN, text=True, stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, cwd=self.folder) as process:
            yield Server(process)
        self.assertEqual(process.returncode, 0)

    def growth_of(self, *command: str | Path) -> list[Row]:
        with self.running(*command) as server:
            if not server.serve() and server.process.wait() == 77:
                self.skipTest("a library or a filter cannot be loaded")
            server.ask()
            server.serve()
            # The heading has the first process's interval, and a shell's can differ from its child's.
            return table_in(server.ask("--skip=sh"))

    def assert_row(self, row: Row, kind: str, pattern: str, gained: float | None = None) -> None:
        self.assertEqual(row.kind, kind, row)
        self.assertRegex(row.text, re.compile(pattern, re.S))
        if gained:
            self.assertAlmostEqual(row.gained / gained, 1, delta=0.5, msg=row)


class Kinds(GrowthTest):
    def test_each_kind_of_growth_is_one_row(self) -> None:
        for name, kind, pattern in (
                ("lost", "lost", r"growers.c:\d+ in lost\n.*make_entry.*from main \(growers.c:\d+\)"),
                ("listed", "reachable", r" in listed\n.*held by global history\n"),
                ("cached", "reachable", r" in cached\n.*held by global buckets\n"),
                ("pooled", "reachable", r" in pooled\n.*held by global pool"),
                ("indexed", "reachable", r" in indexed\n.*held by global requests\n"),
                ("nested", "reachable", r"from nested .*other way"),
                ("unforked", "reachable", r" in unforked\n.*held by mapped or thread-local memory \(a guess\)"),
                ("mapped", "mapped", r" in mapped\n.*mmap"),
                ("remapped", "mapped", r" in remapped\n"),
                ("advised", "mapped", r" in advised\n"),
                ("zeroed", "mapped", r" in zeroed\n"),
                ("shared", "mapped", r" in shared\n"),
                ("committed", "mapped", r"no stack: mapped before sampling began"),
                ("appended", "reachable", r" in appended\n.*held by global journal")):
            with self.subTest(name):
                rows = self.growth_of(program("growers"), name)
                self.assert_row(rows[0], kind, pattern, 4 * MB)
                self.assertEqual([row for row in rows[1:] if "realloc" not in row.text], [])

    def test_a_check_is_made_again_if_its_copy_is_killed_as_at_an_exit_or_exec(self) -> None:
        def kill_connected_copy(pid: int) -> bool:
            with contextlib.suppress(OSError):
                for copy in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
                    if any("socket:" in os.readlink(link) for link in Path(f"/proc/{copy}/fd").iterdir()):
                        os.kill(int(copy), signal.SIGKILL)
                        return True
            return False

        with self.running(program("growers"), "listed") as server:
            server.serve()
            with subprocess.Popen([GLEANER, "leaks", "--pid", str(server.pid)], env=PLAIN, text=True,
                                  stderr=subprocess.PIPE) as asker:
                while asker.poll() is None and not kill_connected_copy(server.pid):
                    pass
                text = asker.communicate()[1]
            self.assertIn(asker.returncode, (0, 23), text)

    def test_one_block_that_grows_is_named_at_every_check(self) -> None:
        with self.running(program("growers"), "appended") as server:
            for asked in range(4):
                server.serve()
                text = server.ask()
                if asked:
                    [row] = table_in(text)
                    self.assert_row(row, "reachable", r" in appended\n", 4 * MB)

    def test_growth_that_no_row_shows_is_not_denied(self) -> None:
        with self.running(program("growers"), "filled") as server:
            for _ in range(2):
                server.serve()
                text = server.ask()
        self.assertRegex(text, r"\nNo growth in .*\nBut the resident memory of process \d+ rose by [3-7]\.\d MB")

    def test_threads_that_are_never_joined(self) -> None:
        [row] = self.growth_of(program("growers"), "unjoined")
        self.assert_row(row, "threads", r" in unjoined\n.*pthread_create")

    def test_a_leak_beside_a_cache(self) -> None:
        lost, listed = self.growth_of(program("growers"), "mixed")
        self.assert_row(lost, "lost", r" in lost\n.*from mixed ", 3 * MB)
        self.assert_row(listed, "reachable", r" in listed\n.*from mixed ")

    def test_a_busy_program_that_does_not_grow_has_an_empty_table(self) -> None:
        for name in ("steady", "tidy"):
            with self.subTest(name), self.running(program("growers"), name) as server:
                server.serve()
                server.ask()
                for _ in range(3):
                    server.serve()
                    self.assertEqual(table_in(server.ask()), [])


class Beginnings(GrowthTest):
    def test_nothing_is_loaded_until_the_first_request_which_says_what_it_did(self) -> None:
        with self.running(program("growers"), "listed") as server:
            server.serve()
            descriptors = os.listdir(f"/proc/{server.pid}/fd")
            self.assertFalse(server.has_libunwind())
            text = server.ask()
            self.assertIn("Sampling begins now, and sizes count from now", text)
            self.assertNotIn("rowth", text)
            server.serve()
            self.assertTrue(server.has_libunwind())
            self.assertNotIn("Sampling begins", server.ask())
            self.assertEqual(os.listdir(f"/proc/{server.pid}/fd"), descriptors)
            self.assertEqual(subprocess.run(["pgrep", "-P", str(server.pid)], capture_output=True).stdout, b"")

    def test_what_was_lost_before_the_first_request_is_not_news_at_the_second(self) -> None:
        with self.running(program("growers"), "lost") as server:
            server.serve()
            self.assertRegex(server.ask(), r"About \d{7} byte\(s\) were lost already")
            server.serve()
            text = server.ask()
        self.assertRegex(text, r"Direct leak of \d{7} byte")
        self.assertNotIn("no stack", text)

    def test_a_lack_of_descriptors_does_not_end_sampling_for_good(self) -> None:
        with self.running(program("growers"), "listed") as server:
            server.serve()
            server.ask()
            for limit in (3, 100):
                resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (limit, 100))
                server.serve()
            self.assertIn(" in listed\n", "".join(row.text for row in table_in(server.ask())))

    def test_a_descendant_that_cannot_be_asked_is_named(self) -> None:
        with self.running("sh", "-c", 'env -i "$0" listed; exit $?', program("growers")) as server:
            server.serve()
            self.assertRegex(server.ask(), r"process \d+ \(growers\) is left out: it does not run on Gleaner")

    def test_a_process_that_samples_because_it_leaks_answers_at_once(self) -> None:
        with self.running(program("growers"), "mixed") as server:
            self.wait_until(lambda: server.serve() and server.has_libunwind())
            server.serve()
            text = server.ask()
            self.assertIn("since sampling began", text)
            self.assert_row(table_in(text)[0], "lost", r" in lost\n")

    @needs_root
    def test_a_daemon_that_may_not_fork_or_has_changed_its_root(self) -> None:
        for step in ("no-processes", "chroot"):
            with self.subTest(step):
                if step == "no-processes" and UNDER_FILTER:
                    self.skipTest("under a seccomp filter, a process that may not fork cannot try its socket calls")
                [row] = self.growth_of(program("growers"), "listed", step)
                self.assert_row(row, "reachable", r" in listed\n.*held by global history\n", 4 * MB)

    def test_under_the_filter_of_a_systemd_service(self) -> None:
        command = [*under_filter("kill", systemd_calls("@system-service")), "sh", "-c", '"$0" listed; exit $?']
        [row] = self.growth_of(*command, program("growers"))
        self.assert_row(row, "reachable", r" in listed\n.*held by global history\n", 4 * MB)

    def test_a_program_whose_first_thread_has_ended(self) -> None:
        (self.folder / "late.c").write_text("""#include <pthread.h>
            int serve(int, char **);
            static void *run(void *first) {
                pthread_join((pthread_t)first, 0);
                return (void *)(long)serve(2, (char *[]){"", "listed"});
            }
            #undef main
            int main(void) { pthread_create(&(pthread_t){0}, 0, run, (void *)pthread_self()); pthread_exit(0); }""")
        late = self.compile("growers", "late", "-D_GNU_SOURCE", "-Dmain=serve", "-pthread", f"{self.folder}/late.c")
        self.assert_row(self.growth_of(late)[0], "reachable", r" in listed\n")

    def test_a_runtime_notices_nothing(self) -> None:
        for part in ("dlerror", "threads", "threads", "handler"):
            with self.subTest(part), self.running(program("runtime"), part) as server:
                server.serve("")
                server.ask("--only=runtime")
                self.wait_until(server.has_libunwind)
                for _ in range(3):
                    server.ask()

    def test_nothing_is_loaded_into_a_child_that_has_half_of_a_dlopen(self) -> None:
        with self.running(program("runtime"), "forked") as server:
            server.serve("")
            self.wait_until(lambda: "takes no stacks: it was forked while" in server.ask())


class RealPrograms(GrowthTest):
    def test_the_call_into_a_library_is_blamed(self) -> None:
        lines = (HERE / "programs/libraries.c").read_text().splitlines()
        for library, function, holder in (("sqlite", "look_up_user", "global "),
                                          ("xml", "register_order", "global registry")):
            with self.subTest(library):
                [line] = [number for number, text in enumerate(lines, 1) if text.endswith(f"// grows: {library}")]
                self.assert_row(self.growth_of(program("libraries"), library)[0], "reachable",
                                rf"libraries.c:{line} in {function}\n.*held by {holder}")

    @unittest.skipUnless(shutil.which("redis-server") and shutil.which("redis-cli"), "needs redis")
    def test_the_script_cache_of_redis(self) -> None:
        def send(commands: str) -> bool:
            return subprocess.run(["redis-cli", "-s", "socket"], input=commands, text=True, capture_output=True,
                                  env=PLAIN, cwd=self.folder).stdout.strip() != ""

        with self.running("redis-server", "--port", "0", "--unixsocket", "socket", "--save", "") as server:
            try:
                self.wait_until(lambda: (self.folder / "socket").exists() and send("ping\n"))
                server.ask()
                send("".join(f"eval \"return {number} -- {'x' * 500}\" 0\n" for number in range(3000)))
                rows = table_in(server.ask())
            finally:
                send("shutdown nosave\n")
        self.assertRegex("".join(row.text for row in rows), r"luaCreateFunction.*\n *held by global lctx")

    @unittest.skipUnless(shutil.which("node"), "needs node")
    def test_node_runs_correctly_and_loses_nothing(self) -> None:
        script = """const kept = [];
                    process.stdin.on('data', () => {
                        for (let i = 0; i < 200; i++) kept.push(Buffer.alloc(40000, i));
                        const garbage = Array.from({length: 100000}, (_, i) => ({i}));
                        console.log(kept.reduce((sum, buffer) => sum + buffer[39999], garbage.length));
                    });"""
        with self.running("node", "-e", script) as server:
            for rounds in (1, 2):
                self.assertEqual(int(server.serve()), 100000 + rounds * 19900)
                text = server.ask()
        rows = table_in(text)
        self.assert_row(next(row for row in rows if row.kind == "reachable"), "reachable", "", 8000000)
        self.assertLess(sum(row.gained for row in rows if row.kind == "lost"), MB / 8)


if __name__ == "__main__":
    unittest.main()
