#!/usr/bin/python3
"""Every way of ending gets a report, and a process that gets none is named."""
import contextlib
import os
import signal
import subprocess
import unittest

from watching import GLEANER, WatchTest, leaks_in, program
from preloading import PLAIN, preloaded, run

REFUSED = 77


class Endings(WatchTest):
    def test_a_fatal_signal_still_ends_the_process(self) -> None:
        for how, number in (("term", signal.SIGTERM), ("realtime", signal.SIGRTMIN + 3), ("abort", signal.SIGABRT),
                            ("crash", signal.SIGSEGV), ("pipe", signal.SIGPIPE), ("restored", signal.SIGUSR1),
                            ("once", signal.SIGUSR2), ("suspended", signal.SIGTERM)):
            with self.subTest(how):
                self.assertEqual(self.sizes(-number, program("ending"), how), [1234])
                bare = run([program("ending"), how], preloaded("leaks"))
                self.assertEqual((bare.status, [leak.size for leak in leaks_in(bare.stderr)]), (-number, [1234]))

    def test_a_signal_that_finds_the_allocator_in_use(self) -> None:
        for _ in range(10):
            self.assertEqual(self.sizes(-signal.SIGALRM, program("ending"), "busy"), [1234])

    def test_an_audit_concludes_at_a_signal(self) -> None:
        self.assertIn("1234 byte(s) in 1 block(s)",
                      self.gleaner(-signal.SIGTERM, "audit", program("ending"), "term").stderr)

    def test_the_program_sees_only_its_own_actions(self) -> None:
        self.assertEqual(self.gleaner(0, "leaks", program("actions")).stdout, run([program("actions")], {}).stdout)

    def test_other_ways_out(self) -> None:
        for how in ("exit_group", "chroot", "network"):
            with self.subTest(how):
                if run([program("ending"), how], {}, cwd=self.folder).status == REFUSED:
                    self.skipTest("not allowed here")
                # The shell's own status is 0, so the finding has to reach the command.
                self.assertEqual(self.sizes(23, "--skip=sh", "sh", "-c", '"$0" $1; :', program("ending"), how), [1234])

    def test_a_program_that_begins_in_new_namespaces(self) -> None:
        prefix = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--mount-proc"]
        if run([*prefix, "true"], {}).status != 0:
            self.skipTest("not allowed here")
        text = self.gleaner(23, "leaks", "--only=ending", *prefix, program("ending")).stderr
        self.assertEqual([leak.size for leak in leaks_in(text)], [1234])
        self.assertNotIn("could not be checked", text)


class Daemon(WatchTest):
    def daemon(self) -> int:
        self.wait_until((self.folder / "daemon.pid").exists)
        pid = int((self.folder / "daemon.pid").read_text())
        self.addCleanup(self.stop, pid)
        return pid

    def stop(self, pid: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)

    def test_the_parent_and_the_daemon_each_get_a_report(self) -> None:
        log = self.folder / "log"
        with log.open("w") as errors:
            status = subprocess.call([GLEANER, "leaks", "--every=50ms", "--json=report.json", program("ending"),
                                      "daemon"], env=PLAIN, cwd=self.folder, stderr=errors)
        pid = self.daemon()
        self.assertEqual(status, 23)
        self.assertIn(f"process {pid} ({program('ending')} daemon) is still running", log.read_text())
        self.wait_until(lambda: f"=={pid}==Check 8" in log.read_text())
        self.stop(pid)
        self.wait_until(lambda: [process["check"] for process in self.saved(f"report.json.{pid}")] == ["exit"])
        self.assertEqual(self.saved(f"report.json.{pid}")[0]["lost_bytes"], 55)
        self.assertEqual(self.saved()[0]["lost_bytes"], 1234)

    def test_the_reader_of_a_pipe_is_not_kept_waiting(self) -> None:
        done = subprocess.run([GLEANER, "leaks", program("ending"), "daemon"], env=PLAIN, cwd=self.folder, text=True,
                              capture_output=True, timeout=30)
        os.kill(self.daemon(), 0)
        self.assertEqual([leak.size for leak in leaks_in(done.stderr)], [1234])

    def test_a_pipe_that_is_still_read_gets_the_report(self) -> None:
        reader, writer = os.pipe()
        with open(reader) as lines, open(writer, "w") as errors:
            subprocess.call([GLEANER, "leaks", program("ending"), "daemon"], env=PLAIN, cwd=self.folder, stderr=errors)
            self.stop(self.daemon())
            signal.alarm(60)
            self.assertTrue(any("leak of 55 byte(s)" in line for line in lines))
            signal.alarm(0)


class Census(WatchTest):
    def test_the_commands_own_program_must_be_checked(self) -> None:
        own = self.compile("own_malloc", "own", "-fno-builtin")
        for verb in ("leaks", "audit"):
            self.assertIn("it has a malloc of its own", self.gleaner(2, verb, own).stderr)
            self.assertIn("it ran without the preload", self.gleaner(2, verb, "env", "-i", program("ending")).stderr)
        self.assertEqual(run([own], preloaded("leaks")).status, 2)
        self.assertIn("ended by signal 9", self.gleaner(-9, "leaks", program("ending"), "kill").stderr)

    def test_a_malloc_that_passes_its_calls_on_is_no_obstacle(self) -> None:
        forwarder = self.compile("own_malloc", "own", "-fno-builtin", "-D_GNU_SOURCE", "-DFORWARD", "-ldl")
        self.assertEqual(self.sizes(23, forwarder), [100])

    def test_children_that_get_no_check_are_named(self) -> None:
        self.compile("two_leaks", "static", "-static")
        self.compile("own_malloc", "own", "-fno-builtin")
        script = './static; ./own; "$0" kill; ./absent; /bin/true; :'
        text = self.gleaner(0, "leaks", "sh", "-c", script, program("ending"), LSAN_OPTIONS="exitcode=0").stderr
        self.assertEqual(text.count("could not be checked: "), 3, text)
        self.assertIn("(./static) could not be checked: it ran without the preload", text)
        self.assertIn("(./own) could not be checked: it has a malloc of its own", text)
        self.assertIn("kill) could not be checked: it was killed", text)
        self.gleaner(2, "leaks", "--only=static", "--only=true", "sh", "-c", script, program("ending"))

    def test_programs_can_be_chosen(self) -> None:
        both = ["sh", "-c", '"$0"; "$1"; /bin/true; :', str(program("ending")), str(program("two_leaks"))]
        self.assertEqual(self.sizes(23, "--only=end*", *both), [1234])
        self.assertEqual(self.sizes(23, "--only=*/built/*", "--skip=ending", *both), [100])
        self.assertEqual(self.sizes(0, "--skip=ending", "--skip=two_leak?", "--skip=sh", *both), [])
        self.assertIn("no process was checked", self.gleaner(2, "leaks", "--only=end", *both).stderr)


if __name__ == "__main__":
    unittest.main()
