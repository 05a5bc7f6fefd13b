"""What is run, by whom, and which figures are shown."""
from dataclasses import dataclass, replace
from pathlib import Path

HERE = Path(__file__).resolve().parent.parent
BUILT = HERE / "build"
CLIENTS = HERE.parent / "tests/libgc/clients"
QUICK_DIVISOR = 5

# In a command: where the contender goes, and the workload's size.
CONTENDER = "<contender>"
SIZE = "<size>"


@dataclass(frozen=True)
class Workload:
    name: str
    command: tuple[str, ...]
    size: int = 100  # the quick form divides it
    big: bool = False  # so long that by default it gets one round and no variants; the quick form leaves it out
    repeats: int = 1  # so short that one run is the median of this many starts
    preparation: tuple[str, ...] = ()
    only: tuple[str, ...] = ()  # its own list of contenders, which is run whole even if it is big
    charged: bool = False  # it runs in a cgroup of its own, whose peak is a figure


@dataclass(frozen=True)
class View:
    """A table of one figure. If it is `relative`, it shows ratios to the suite's first contender."""
    figure: str
    title: str
    unit: str
    relative: bool = False


TIME = View("seconds", "time", "s", relative=True)
MEMORY = View("peak_mb", "peak memory", "MB", relative=True)
CHARGE = View("charged_mb", "the cgroup's peak charge", "MB")


@dataclass(frozen=True)
class Suite:
    """The first contender that succeeds gives the output which the others must match, so peers come first."""
    name: str
    title: str
    contenders: tuple[str, ...]
    workloads: tuple[Workload, ...]
    views: tuple[View, ...] = (TIME, MEMORY)
    has_mean: bool = False

    def key(self, workload: Workload) -> str:
        return f"{self.name}/{workload.name}"

    @property
    def keys(self) -> list[str]:
        return [self.key(workload) for workload in self.workloads]


def programs(names: tuple[str, ...], scale: int) -> tuple[Workload, ...]:
    return tuple(Workload(name, (str(HERE / "programs/run"), name, SIZE, CONTENDER), scale) for name in names)


def compiled(binary: str, name: str, size: int = 60, threads: int = 1, suffix: str = "",
             big: bool = False) -> Workload:
    return Workload(name + suffix, (CONTENDER, str(BUILT / binary), name, SIZE, str(threads)), size, big)


def sized(name: str, megabytes: int) -> Workload:
    suffix = f"-{megabytes}M" if megabytes < 1024 else f"-{megabytes // 1024}G"
    return compiled("collector", name, megabytes, suffix=suffix, big=megabytes > 100)


def server(name: str, megabytes: int, threads: int, *launchers: str) -> Workload:
    """`launchers` are tools that start the server."""
    size = f"{megabytes}M" if megabytes < 1024 else f"{megabytes // 1024}G"
    key = "-".join((name, size, str(threads), *(each for each in launchers if each == "contained")))
    programs = (str(BUILT / each) for each in (*launchers, "malloc"))
    command = ("env", "GLEANER_STATS=stats.json", CONTENDER, *programs, name, SIZE, str(threads))
    return Workload(key, command, megabytes, big=megabytes > 100, charged=True)


def servers(*launchers: str) -> tuple[Workload, ...]:
    sizes = (("tidy", 100), ("leaking", 100), ("tidy", 1024), ("leaking", 1024))
    return (*(server(name, megabytes, threads, *launchers) for name, megabytes in sizes for threads in (1, 8)),
            *(server("leaking", megabytes, 1, *launchers, "contained") for megabytes in (100, 1024)),
            server("slowly-leaking", 8192, 1, *launchers))


def leaking(name: str, megabytes: int) -> Workload:
    return replace(compiled("malloc", name, megabytes, big=True), charged=True)


def client(name: str, folder: Path = CLIENTS) -> Workload:
    script = str(folder / f"{name}.run")
    return Workload(name, (CONTENDER, script), preparation=(script, "--prepare"))


INTERPRETERS = ("python3", "perl", "ruby", "lua5.4", "sqlite3", "jq", "gawk")
REAL_PROGRAMS = (*INTERPRETERS, "g++", "redis-server")
LEAK_CHECKED = ("python3", "perl", "ruby", "lua5.4", "gawk")
PEERS = ("glibc", "jemalloc", "mimalloc", "tcmalloc")
ALLOCATORS = ("glibc", "glibc-again", "jemalloc", "mimalloc", "tcmalloc", "glibc+huge", "jemalloc+huge",
              "mimalloc+huge", "gleaner")
COLLECTORS = ("bdwgc", "bdwgc-again", "bdwgc+huge", "gleaner-gc")

PROGRAMS = Suite("programs", "Real programs", (*ALLOCATORS, "gleaner-ignore-free", "gleaner-quarantine"),
                 programs(REAL_PROGRAMS, 60), has_mean=True)

OPTIONS = Suite("options", "What the preload's options cost",
                ("glibc", "gleaner", "gleaner-run-sampled", "gleaner-run-incremental"),
                programs(REAL_PROGRAMS, 80), has_mean=True)

PATTERNS = Suite("patterns", "Allocator patterns", ALLOCATORS, (
    compiled("malloc", "small-churn"),
    compiled("malloc", "mixed-sizes"),
    compiled("malloc", "passing-server", threads=4),
    compiled("malloc", "producer-consumer", threads=2),
    compiled("malloc", "false-sharing", threads=2),
    compiled("malloc", "big-buffers"),
    compiled("malloc", "growing-buffers"),
    compiled("malloc", "short-threads", threads=4),
    compiled("malloc", "change-of-phase"),
    Workload("start-up", (CONTENDER, "/bin/true"), repeats=101),
), has_mean=True)

LIFETIMES = Suite("lifetimes", "Random sizes and lifetimes", (*PEERS, "gleaner"), tuple(
    compiled("malloc", name, threads=threads, suffix=f"-{threads}")
    for name in ("uniform-1K", "skewed-1K", "uniform-32K", "skewed-32K") for threads in (1, 2)), has_mean=True)

BATCHES = Suite("batches", "Blocks made and freed in batches", (*PEERS, "gleaner"),
                tuple(compiled("malloc", f"batches-{most}") for most in (50, 1000, 20000)), has_mean=True)

THREADS = Suite("threads", "Two threads that free each other's blocks, or come and go", (*PEERS, "gleaner"), tuple(
    compiled("malloc", name, threads=2)
    for name in ("passing-server", "producer-consumer", "short-threads", "uniform-16K")), has_mean=True)

FOOTPRINT = Suite("footprint", "Memory that is asked for and barely used", (*PEERS, "gleaner"), (
    compiled("malloc", "idle-threads", threads=500),
    compiled("malloc", "sparse-buffers", 500),
    compiled("malloc", "giant-blocks", 200),
), (TIME, replace(MEMORY, relative=False)))

SERVER_PEERS = ("jemalloc", "jemalloc+huge", "gleaner")
SERVER = Suite("server", "A server's stalls", SERVER_PEERS, tuple(
    replace(each, only=SERVER_PEERS) if each.name == "leaking-1G-1" else each for each in servers()), (
    View("worst_stall_ms", "worst stall", "ms"),
    View("longest_pause_ms", "the collector's longest pause", "ms"),
    View("stall_999_us", "99.9th percentile of a request's time", "µs"),
    TIME, CHARGE))

SERVER_MEMORY = Suite("server-memory", "A server's memory, with any copy of it", ("jemalloc", "gleaner"),
                      servers("summed_pss"), (View("summed_pss_over_live", "peak memory over live data", "×"),))

LEAKING = Suite("leaking", "Leaking 2 GB beside 30 MB of live data", ("glibc", "gleaner"),
                (leaking("leaking-loop", 2048),), (TIME, replace(MEMORY, relative=False), CHARGE))

STRANDING = Suite("stranding", "Small leaks between live blocks", ("glibc", "gleaner"), (
    *(leaking(f"{share}-lost{way}", 600) for share in ("all", "most") for way in ("", "-wrapped")),
    *(leaking(f"islands-{spacing}", 1000) for spacing in ("none", "1M", "128K")),
), (TIME, View("resident_mb", "resident memory at the end", "MB"), replace(MEMORY, relative=False), CHARGE,
    View("mappings", "mappings at the end", "count")))

SHRINKING = Suite("shrinking", "After dropping 90% of 400 MB",
                  ("glibc", "jemalloc", "mimalloc", "gleaner", "bdwgc", "gleaner-gc"), (
                      replace(compiled("malloc", "drop", 400, suffix="-by-freeing", big=True),
                              only=("glibc", "jemalloc", "mimalloc", "gleaner")),
                      replace(compiled("collector", "drop", 400, suffix="-by-losing", big=True),
                              only=("bdwgc", "gleaner-gc")),
                  ), (View("resident_over_live", "resident memory over live data", "×"),))

STRUCTURES = Suite("structures", "Collected data structures", COLLECTORS, (
    *(compiled("collector", "trees", threads=threads, suffix=f"-{threads}") for threads in (1, 2, 64)),
    compiled("collector", "lists"),
    compiled("collector", "tables"),
), has_mean=True)

MARKING = Suite("marking", "Full collection of a shuffled graph", COLLECTORS,
                (sized("graph", 100), sized("graph", 1024), replace(sized("tangle", 100), big=True)), (
                    View("mark_seconds", "time of a collection", "s", relative=True),
                    View("mark_gb_per_s", "mark rate", "GB/s"),
                    View("stream_gb_per_s", "the machine's streaming read, in the same process", "GB/s")))

HEAPS = Suite("heaps", "Steady allocation as live data grows", COLLECTORS,
              tuple(sized("heap", megabytes) for megabytes in (40, 400, 4096)),
              (View("ns_per_allocation", "cost of an allocation", "ns"), MEMORY))

LIBGC_CLIENTS = Suite("clients", "Debian's libgc clients", COLLECTORS,
                      tuple(client(name) for name in ("asy", "guile-trees", "guile-weak", "neko", "poke", "w3m")),
                      has_mean=True)

OTHER_CLIENTS = Suite("other-clients", "Clients that nothing was tuned on", COLLECTORS,
                      tuple(client(name, CLIENTS / "more") for name in ("ecl", "guile-2.2", "nix", "parser3")),
                      has_mean=True)

STALLS = Suite("stalls", "Stalls", ("bdwgc", "bdwgc-incremental", "gleaner-gc", "gleaner-incremental"), (
    *(sized(name, megabytes) for name in ("cache", "scattered", "long-list") for megabytes in (100, 1024)),
    sized("busy-cache", 1024),
    replace(compiled("collector", "no-allocation", 3000), only=("bdwgc",)),
), (View("worst_stall_ms", "worst stall", "ms"),
    View("stalls_over_5_ms", "stalls over 5 ms", "count"),
    TIME,
    View("peak_over_live", "peak memory over live data", "×"),
    View("minor_reclaimed_mb", "reclaimed by minor collections", "MB"),
    View("train_reclaimed_mb", "reclaimed by train steps", "MB"),
    View("full_reclaimed_mb", "reclaimed by the back-stop", "MB")))

LEAK_CHECKS = Suite("leak-checks", "Leak checkers",
                    ("glibc", "heaptrack", "gleaner-leaks", "gleaner-leaks-also", "gleaner-sampled"),
                    programs(LEAK_CHECKED, 80), has_mean=True)

SHORT_LEAK_CHECKS = Suite("short-leak-checks", "Leak checkers on short inputs",
                          ("glibc", "valgrind", "leaksanitizer", "gleaner-leaks"),
                          tuple(replace(workload, big=True) for workload in programs(LEAK_CHECKED, 3)), has_mean=True)

LEAK_REPORTS = Suite("leak-reports", "Reporting many leaked blocks", ("glibc", "gleaner-leaks"), (
    compiled("malloc", "leaks-to-report", 200_000, suffix="-200k"),
    compiled("malloc", "leaks-to-report", 2_000_000, suffix="-2M"),
), (View("seconds_after_main", "time after main returns", "s"),))

SUITES = (PROGRAMS, OPTIONS, PATTERNS, LIFETIMES, BATCHES, THREADS, FOOTPRINT, SERVER, SERVER_MEMORY, LEAKING,
          STRANDING, SHRINKING, STRUCTURES, MARKING, HEAPS, LIBGC_CLIENTS, OTHER_CLIENTS, STALLS, LEAK_CHECKS,
          SHORT_LEAK_CHECKS, LEAK_REPORTS)
