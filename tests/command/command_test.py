#!/usr/bin/python3
"""The command alone: a copy of it is installed beside stand-in libraries that only announce themselves."""
import os
import shlex
import shutil
import signal
import struct
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

BUILD = Path(os.environ["top_builddir"])
SOURCE = Path(os.environ["top_srcdir"])
NOBODY = 65534
ANNOUNCER = """#include <unistd.h>
__attribute__((constructor)) static void announce(void) { (void)!write(1, "[" NAME "]", sizeof NAME + 1); }"""

scratch = Path(tempfile.mkdtemp(prefix="gleaner-command-"))
needs_root = unittest.skipUnless(
    os.getuid() == 0 and not os.statvfs(scratch).f_flag & os.ST_NOSUID
    and "NoNewPrivs:\t0" in Path("/proc/self/status").read_text(), "needs root, and set-uid programs to work")


def compile_c(output: Path, source: str, *flags: str) -> Path:
    output.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run([*shlex.split(os.environ["CC"]), "-o", str(output), "-xc", "-", "-xnone", *flags],
                   input=source, text=True, check=True)
    return output


def announcer(output: Path, name: str) -> Path:
    return compile_c(output, ANNOUNCER, "-shared", "-fPIC", f'-DNAME="{name}"', f"-Wl,-soname,{output.name}")


def executable(name: str, content: bytes, mode: int = 0o755) -> Path:
    (scratch / name).write_bytes(content)
    (scratch / name).chmod(mode)
    return scratch / name


def setUpModule() -> None:
    os.umask(0o022)
    scratch.chmod(0o755)
    (scratch / "prefix/bin").mkdir(parents=True)
    shutil.copy(BUILD / "gleaner", scratch / "prefix/bin")
    libdir = scratch / "prefix/bin" / os.environ["libdir_from_bindir"]
    if not libdir.resolve().is_relative_to(scratch.resolve() / "prefix"):
        raise unittest.SkipTest("bindir and libdir do not share a prefix")
    announcer(libdir / "libgleaner-preload.so", "preload")
    announcer(libdir / "gleaner/libgc.so.1", "ours")
    compile_c(scratch / "static", "int main(void) { return 5; }", "-static")


def tearDownModule() -> None:
    shutil.rmtree(scratch)


def gleaner(*arguments: object, prefix: str = "prefix", env: dict[str, str] = {},
            **more: Any) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([scratch / prefix / "bin/gleaner", *map(str, arguments)], text=True, capture_output=True,
                          env={"PATH": f"{scratch}:/usr/bin:/bin", "TMPDIR": str(scratch), **env}, cwd=scratch, **more)


class Arguments(unittest.TestCase):
    def variables(self, *flags: str, **env: str) -> dict[str, str]:
        lines = gleaner("run", *flags, "env", env=env).stdout.removeprefix("[preload]").splitlines()
        return {line.split("=")[0]: line.split("=", 1)[1] for line in lines if line.startswith("GLEANER_")}

    def test_version_and_help(self) -> None:
        self.assertRegex(gleaner("--version").stdout, r"^gleaner \d+\.\d+\.\d+\n$")
        self.assertIn("--mode=MODE", gleaner("--help").stdout)
        self.assertIn("--pause-ms=MS", gleaner("libgc", "--help").stdout)
        self.assertNotIn("--mode", gleaner("libgc", "--help").stdout)

    def test_flags_become_variables(self) -> None:
        self.assertEqual(
            self.variables("--mode", "quarantine", "--max-heap=1G", "--incremental", "--no-huge-pages", "--stats"),
            {"GLEANER_MODE": "quarantine", "GLEANER_MAX_HEAP": "1G", "GLEANER_INCREMENTAL": "1",
             "GLEANER_HUGE_PAGES": "0", "GLEANER_SUMMARY": "1"})

    def test_a_flag_overrides_even_a_bad_variable(self) -> None:
        self.assertEqual(self.variables("--mode=collect", GLEANER_MODE="x"), {"GLEANER_MODE": "collect"})

    def test_a_repeated_flag_adds_to_the_list_in_its_variable(self) -> None:
        command = [str(BUILD / "gleaner"), "leaks", "--exit-code=0", "--skip=b*", "--skip", "c/d", "--skip=a"]
        printed = subprocess.check_output([*command, "printenv", "GLEANER_SKIP"], text=True,
                                          env={"PATH": "/usr/bin:/bin", "GLEANER_SKIP": "a"})
        self.assertEqual(printed, "a\nb*\nc/d\n")

    def test_glib_uses_malloc_unless_the_user_chose_otherwise(self) -> None:
        self.assertEqual(gleaner("run", "printenv", "G_SLICE").stdout, "[preload]always-malloc\n")
        for choice in ("debug-blocks", ""):
            result = gleaner("run", "printenv", "G_SLICE", env={"G_SLICE": choice})
            self.assertEqual(result.stdout, f"[preload]{choice}\n")
        self.assertEqual(gleaner("libgc", "printenv", "G_SLICE").stdout, "")

    def test_paths_reach_the_program_absolute(self) -> None:
        self.assertEqual(self.variables("--stats=s.%p"), {"GLEANER_STATS": f"{scratch}/s.%p"})
        self.assertEqual(self.variables(GLEANER_STATS="s"), {"GLEANER_STATS": f"{scratch}/s"})

    def test_what_follows_the_program_is_its_own(self) -> None:
        self.assertEqual(gleaner("run", "printf", "%s|", "--mode", "--", "a b").stdout, "[preload]--mode|--|a b|")

    def test_mistakes_are_refused_by_name(self) -> None:
        for arguments, message in {
            "": "Usage:", "walk true": "unknown verb 'walk'", "run": "no program", "run --": "no program",
            "run --mod=collect true": "unknown option --mod;", "run -x true": "unknown option -x;",
            "run --no-mode true": "unknown option --no-mode;", "run --mode": "--mode needs a value",
            "run --mode -- true": "--mode needs a value", "run --mode=fast true": "--mode: 'fast' is not one of",
            "run --max-heap 1X true": "--max-heap: '1X' is not a size", "run --stats= true": "--stats: '' is not",
            "run --pause-ms=-1 true": "--pause-ms: '-1'", "libgc --mode=collect true": "not an option of libgc",
            "leaks --only= true": "--only: '' is not a pattern",
        }.items():
            with self.subTest(arguments):
                result = gleaner(*arguments.split())
                self.assertEqual((result.returncode, result.stdout), (2, ""))
                self.assertIn(message, result.stderr)

    def test_a_bad_variable_is_refused_by_name(self) -> None:
        result = gleaner("run", "true", env={"GLEANER_MAX_HEAP": "lots"})
        self.assertEqual((result.returncode, result.stdout), (2, ""))
        self.assertIn("GLEANER_MAX_HEAP: 'lots'", result.stderr)


class Launch(unittest.TestCase):
    def test_streams_and_status_pass_through(self) -> None:
        result = gleaner("run", "--", "sh", "-c", "read x; echo $x; echo err >&2; exit 7", input="in\n")
        self.assertEqual((result.returncode, result.stdout, result.stderr), (7, "[preload]in\n", "err\n"))

    def test_death_by_a_signal_passes_through(self) -> None:
        self.assertEqual(gleaner("run", "sh", "-c", "kill -TERM $$").returncode, -signal.SIGTERM)

    def test_a_program_that_cannot_run_gets_the_shells_status(self) -> None:
        for program, status in (("absent", 127), (executable("plain", b"text", 0o644), 126)):
            result = gleaner("run", program)
            self.assertEqual(result.returncode, status)
            self.assertIn(f"cannot run {program}", result.stderr)

    def test_another_preload_is_kept_and_ours_is_not_doubled(self) -> None:
        other = announcer(scratch / "other.so", "other")
        result = gleaner("run", scratch / "prefix/bin/gleaner", "run", "printenv", "LD_PRELOAD",
                         env={"LD_PRELOAD": str(other)})
        self.assertRegex(result.stdout, rf"\]/[^:]*/libgleaner-preload.so:{other}\n$")

    def test_libgc_replaces_the_one_that_the_program_was_linked_with(self) -> None:
        theirs = announcer(scratch / "system/libgc.so.1", "theirs")
        client = compile_c(scratch / "client", "int main(void) {}", "-Wl,--no-as-needed", str(theirs))
        self.assertEqual(gleaner("libgc", client, env={"LD_LIBRARY_PATH": str(theirs.parent)}).stdout, "[ours]")

    def test_the_installation_can_move_to_any_name(self) -> None:
        for name in ("moved", "with space", "with:colon", "with$LIB"):
            with self.subTest(name):
                shutil.copytree(scratch / "prefix", scratch / name)
                result = gleaner("run", "sh", "-c", "cd /; exec true", prefix=name)
                self.assertEqual((result.stdout, result.stderr), ("[preload][preload]", ""))

    def test_a_link_is_not_kept_where_others_can_write(self) -> None:
        shutil.copytree(scratch / "prefix", scratch / "a b")
        links = scratch / f"run/gleaner-links-{os.geteuid()}"
        links.mkdir(parents=True)
        links.chmod(0o777)
        result = gleaner("run", "true", prefix="a b", env={"XDG_RUNTIME_DIR": str(links.parent)})
        self.assertEqual((result.stdout, list(links.iterdir())), ("[preload]", []))

    def test_a_missing_library_is_named(self) -> None:
        shutil.copytree(scratch / "prefix/bin", scratch / "bare/bin")
        result = gleaner("run", "true", prefix="bare")
        self.assertEqual(result.returncode, 2)
        self.assertIn("cannot find libgleaner-preload.so", result.stderr)


class Obstacles(unittest.TestCase):
    def test_a_static_program_is_named_and_still_runs(self) -> None:
        compile_c(scratch / "static-pie", "int main(void) { return 5; }", "-static-pie", "-fPIE")
        for name in ("static", "static-pie"):
            result = gleaner("run", name)
            self.assertEqual((result.returncode, result.stderr),
                             (5, f"gleaner: the preload cannot apply to {name}: it is statically linked\n"))

    def test_a_script_is_judged_by_its_interpreter(self) -> None:
        for line in (f"#!{scratch}/static", f"#! {scratch}/static -x", "#!/usr/bin/env -S static -x"):
            result = gleaner("run", executable("script", f"{line}\n".encode()))
            self.assertIn(f"its interpreter {scratch}/static is statically linked", result.stderr)

    def test_a_32_bit_program_is_named(self) -> None:
        header = b"\x7fELF\x01\x01\x01".ljust(16, b"\0") + struct.pack("<HH", 2, 3)
        self.assertIn("it is a 32-bit program", gleaner("run", executable("i386", header.ljust(99, b"\0"))).stderr)

    def test_a_musl_program_is_named(self) -> None:
        program = compile_c(scratch / "musl", "int main(void) {}", f"-Wl,--dynamic-linker={scratch}/ld-musl-x86_64")
        self.assertIn("it uses musl", gleaner("run", program).stderr)

    def test_the_loader_and_ordinary_scripts_are_no_obstacle(self) -> None:
        for program in (["/lib64/ld-linux-x86-64.so.2", "/bin/true"], [str(executable("sh", b"#!/bin/sh\n"))]):
            result = gleaner("run", *program)
            self.assertEqual((result.stdout, result.stderr), ("[preload]", ""))
        (scratch / "sh").unlink()

    def test_a_script_that_interprets_itself_ends(self) -> None:
        self.assertEqual(gleaner("run", executable("loop", f"#!{scratch}/loop\n".encode())).returncode, 126)

    @needs_root
    def test_privilege_is_named_exactly_when_the_loader_drops_the_preload(self) -> None:
        program = executable("privileged", Path("/bin/true").read_bytes())
        for owner, mode, message in ((NOBODY, 0o4755, "set-uid"), (NOBODY, 0o2755, "set-gid"), (0, 0o4755, "")):
            os.chown(program, owner, owner)
            program.chmod(mode)
            result = gleaner("run", program)
            self.assertEqual(result.stdout, "" if message else "[preload]")
            self.assertEqual(result.stderr.partition(": it is ")[2].strip(), message)

    @needs_root
    def test_file_capabilities_are_named(self) -> None:
        program = executable("capable", Path("/bin/true").read_bytes())
        try:
            os.setxattr(program, "security.capability", struct.pack("<5I", 0x02000001, 1 << 10, 0, 0, 0))
        except OSError as error:
            self.skipTest(str(error))
        result = gleaner("run", program, user=NOBODY)
        self.assertEqual(result.stdout, "")
        self.assertIn("it has file capabilities", result.stderr)


class Completion(unittest.TestCase):
    def complete(self, *words: str) -> list[str]:
        script = '. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _gleaner; echo "${COMPREPLY[@]}"'
        return subprocess.check_output(["bash", "-c", script, SOURCE / "src/command/completion.bash",
                                        BUILD / "gleaner", *words], text=True).split()

    def test_verbs_flags_choices_and_programs(self) -> None:
        self.assertEqual(self.complete("r"), ["run", "report"])
        self.assertEqual(self.complete("run", "--m"), ["--mode=", "--max-heap="])
        self.assertEqual(self.complete("run", "--max-heap", "1G", "--no-h"), ["--no-huge-pages"])
        self.assertEqual(self.complete("run", "--mode", "=", "q"), ["quarantine"])
        self.assertEqual(self.complete("run", "--mode", "i"), ["ignore-free"])
        self.assertIn("collect", self.complete("run", "--mode", "="))
        self.assertIn("printenv", self.complete("run", "--stats", "printen"))
        self.assertIn("printenv", self.complete("run", "--mode", "=", "collect", "--", "printen"))
        self.assertEqual(self.complete("run", "ls", "--m"), [])

    def test_status_takes_a_process_on_gleaner_and_flags_after_it(self) -> None:
        self.assertEqual(self.complete("status", "1", "--p"), ["--prometheus"])
        with subprocess.Popen([scratch / "prefix/bin/gleaner", "run", "cat"], stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE) as program:
            assert program.stdout
            program.stdout.read(1)
            for words in (["status", ""], ["leaks", "--pid", "="]):
                offered = self.complete(*words)
                self.assertIn(str(program.pid), offered)
                self.assertNotIn(str(os.getpid()), offered)


if __name__ == "__main__":
    unittest.main()
