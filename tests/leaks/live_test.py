#!/usr/bin/python3
"""Checks of a server while it runs."""
import os
import shutil
import subprocess
import time
import unittest

from watching import GLEANER, WatchTest, functions, leaks_in, program
from preloading import BUILD, PLAIN, PRELOAD

NOBODY = 65534


class Live(WatchTest):
    def start(self, *options: str) -> None:
        with open(self.folder / "errors", "w") as errors:
            self.server = subprocess.Popen([GLEANER, "leaks", *options, program("server")], env=PLAIN, text=True,
                                           stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)
        self.addCleanup(self.server.communicate)
        self.addCleanup(self.server.kill)

    def request(self, *lines: str) -> str:
        assert self.server.stdin and self.server.stdout
        for line in lines:
            print(line, file=self.server.stdin, flush=True)
            pid: str = self.server.stdout.readline().strip()
            self.assertTrue(pid, "the server has stopped answering")
        return pid

    def test_each_check_shows_what_is_new(self) -> None:
        self.start()
        pid = self.request("leak", "leak", "cache", "ping")
        text = self.gleaner(23, "leaks", "--pid", pid).stderr
        self.assertNotIn("not sampled", text)
        [leak] = leaks_in(text)
        self.assertEqual((leak.size, leak.objects, leak.passes_through("drop_session", "serve")), (128, 2, True))

        self.request("cache", "cache", "cache")
        text = self.gleaner(0, "leaks", "--pid", str(self.server.pid), "--json=report.json").stderr
        self.assertIn("Check 2: no new leaks since the last check; 128 byte(s) in 2 object(s) lost in all.", text)
        self.assertIn("now 400000 byte(s) in 4 object(s), held by: global cache → block from make_table → "
                      "block from add_entry → block from make_value\n", text)
        growth = self.saved()[0]["growth"][0]
        self.assertEqual((growth["new_bytes"], functions(growth["stack"])[1]), (300000, "make_value"))

        self.request("leak", "ping")
        self.assertEqual(self.sizes(23, "--pid", pid), [64])
        self.request("ping")
        self.server.communicate()
        self.assertEqual(self.server.returncode, 23)
        self.assertEqual([leak.size for leak in leaks_in((self.folder / "errors").read_text())], [192])

    def test_a_block_is_not_growth_while_it_is_being_allocated_or_freed(self) -> None:
        self.start()
        pid = self.request("hurry")
        for _ in range(40):
            self.request("cache")
            self.gleaner(0, "leaks", "--pid", pid, "--json=report.json")
            sites = [(functions(record["stack"]), record["bytes"]) for record in self.saved()[0]["growth"]]
            self.assertIn("make_value", sites[0][0])
            self.assertEqual([size for names, size in sites if not names or ("churn" in names and size % 100)], [])

    def test_checks_repeat_while_the_server_answers(self) -> None:
        self.start("--every=20ms")
        self.request("leak")
        deadline = time.monotonic() + 60
        while "Check 10:" not in (text := (self.folder / "errors").read_text()):
            self.request("ping")
            self.assertLess(time.monotonic(), deadline, text)
            time.sleep(0.005)
        self.assertEqual([leak.size for leak in leaks_in(text)], [64])

    def test_the_history_of_checks_is_bounded_and_spans_them_all(self) -> None:
        self.start()
        pid = self.request("ping")
        self.gleaner(0, "leaks", "--pid", pid, "--json=first.json")
        with open(self.folder / "asked", "w") as errors, subprocess.Popen(
                [GLEANER, "leaks", "--pid", pid, "--every=1ms"], env=PLAIN, stderr=errors) as asker:
            self.addCleanup(asker.terminate)
            self.wait_until(lambda: "Check 270:" in (self.folder / "asked").read_text())
            asker.terminate()
        self.request("cache")
        self.gleaner(0, "leaks", "--pid", pid, "--json=report.json")
        history = self.saved()[0]["history"]
        self.assertTrue(128 < len(history) < 256, len(history))
        self.assertEqual(history[0], self.saved("first.json")[0]["history"][0])
        self.assertGreater(history[-1]["live_bytes"], history[0]["live_bytes"] + 90000)

    def test_every_process_below_a_wrapper_script_is_checked(self) -> None:
        script = 'exec 3<&0; "$0" <&3 & "$0" <&3 & wait'
        with subprocess.Popen([GLEANER, "leaks", "sh", "-c", script, program("server")], env=PLAIN,
                              stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as command:
            def servers() -> int:
                self.gleaner(0, "leaks", "--pid", str(command.pid), "--json=report.json", LSAN_OPTIONS="exitcode=0")
                return sum(process["command"] == str(program("server")) for process in self.saved())
            self.wait_until(lambda: servers() == 2)

    def test_a_process_that_is_not_watched_is_left_alone(self) -> None:
        with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
            text = self.gleaner(2, "leaks", "--pid", str(other.pid)).stderr
        self.assertEqual(text, f"gleaner: cannot check process {other.pid}: it does not run on Gleaner's preload\n")
        self.assertEqual(other.returncode, 0)

    @unittest.skipUnless(os.geteuid() == 0, "needs a second user")
    def test_another_user_gets_no_answer(self) -> None:
        self.start()
        pid = self.request("leak")
        self.folder.chmod(0o755)
        for path in (GLEANER, BUILD / "gleaner-report", PRELOAD):
            shutil.copy(path, self.folder)
        asked = subprocess.run([self.folder / "gleaner", "leaks", "--pid", pid], user=NOBODY, env=PLAIN, text=True,
                               capture_output=True)
        self.assertEqual((asked.returncode, asked.stderr),
                         (2, f"gleaner: cannot check process {pid}: it belongs to another user\n"))


if __name__ == "__main__":
    unittest.main()
