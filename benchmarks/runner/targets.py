"""The project's targets, and whether the results meet them."""
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .contenders import is_gleaner, previous_of
from .estimates import Estimate, Failed, Unmeasured, absolute, excess, growth, mean_ratio, ratio, worst_ratio
from .results import Results
from .suites import (BATCHES, INTERPRETERS, LEAK_CHECKS, LIBGC_CLIENTS, LIFETIMES, OPTIONS, OTHER_CLIENTS, PATTERNS,
                     PEERS, PROGRAMS, SERVER, SERVER_MEMORY, SHORT_LEAK_CHECKS, STRANDING, THREADS)

MET, MISSED, UNMEASURED = "met", "missed", "not measured"
FIGURE_NAMES = {"seconds": "time", "peak_mb": "peak memory"}

Measure = Callable[[Results], Estimate]


@dataclass(frozen=True)
class Target:
    """Met if the measure is at most the bound, or else if the `excuse` is met."""
    text: str
    measure: Measure
    bound: float
    excuse: "Target | None" = None


@dataclass(frozen=True)
class Verdict:
    outcome: str
    found: Estimate | None = None
    note: str = ""


def judge(target: Target, results: Results) -> Verdict:
    try:
        found = target.measure(results)
    except Unmeasured:
        return Verdict(UNMEASURED)
    except Failed as failure:
        return Verdict(MISSED if is_gleaner(failure.contender) else UNMEASURED, note=str(failure))
    if found.value > target.bound and target.excuse and judge(target.excuse, results).outcome == MET:
        return Verdict(MET, found, target.excuse.text)
    note = "the spread crosses the bound" if found.low <= target.bound < found.high else ""
    return Verdict(MET if found.value <= target.bound else MISSED, found, note)


def mean(text: str, workloads: Sequence[str], name: str, contender: str, peer: str, bound: float) -> Target:
    return Target(f"{text}: {FIGURE_NAMES[name]} over {peer}'s",
                  lambda results: mean_ratio(results, workloads, name, contender, peer), bound)


def slowest(text: str, workloads: Sequence[str], contender: str, peers: Sequence[str], bound: float) -> Target:
    return Target(text, lambda results: worst_ratio(results, workloads, "seconds", contender, peers), bound)


def level(text: str, workload: str, name: str, contender: str, bound: float) -> Target:
    return Target(text, lambda results: absolute(results, workload, name, contender), bound)


def grows(smaller: str, larger: str, name: str, contender: str) -> Measure:
    return lambda results: growth(results, smaller, larger, name, contender)


def preload_targets() -> Iterator[Target]:
    programs, interpreters = PROGRAMS.keys, [f"programs/{name}" for name in INTERPRETERS]
    yield mean("Interpreters, collect", interpreters, "seconds", "gleaner", "jemalloc", 1.05)
    yield mean("Interpreters, collect", interpreters, "peak_mb", "gleaner", "glibc", 1.03)
    yield mean("Interpreters, collect", interpreters, "seconds", "gleaner", "mimalloc", 0.93)
    yield mean("Interpreters, quarantine", interpreters, "peak_mb", "gleaner-quarantine", "glibc", 1.35)
    yield mean("Real programs, collect", programs, "seconds", "gleaner", "jemalloc", 0.92)
    yield mean("Real programs, collect", programs, "seconds", "gleaner", "mimalloc", 0.88)
    yield mean("Real programs, collect", programs, "seconds", "gleaner", "mimalloc+huge", 1.00)
    yield slowest("Real programs, collect: worst time over the best peer's", programs, "gleaner", PEERS, 1.10)
    yield mean("Real programs, collect", programs, "peak_mb", "gleaner", "glibc", 1.07)
    for mode, memory_bound in (("ignore-free", 2), ("quarantine", 1.35)):
        yield mean(f"Real programs, {mode}", programs, "seconds", f"gleaner-{mode}", "glibc", 1.10)
        yield mean(f"Real programs, {mode}", programs, "peak_mb", f"gleaner-{mode}", "glibc", memory_bound)
    for option, bound in (("sampled", 1.03), ("incremental", 1.25)):
        yield mean(f"Real programs, {option}", OPTIONS.keys, "seconds", f"gleaner-run-{option}", "gleaner", bound)
    yield mean("Allocator patterns", PATTERNS.keys, "seconds", "gleaner", "jemalloc", 1.00)
    yield mean("Allocator patterns", PATTERNS.keys, "seconds", "gleaner", "mimalloc", 1.10)
    yield mean("Allocator patterns", PATTERNS.keys, "peak_mb", "gleaner", "mimalloc", 1.10)
    yield slowest("Allocator patterns: worst time over the best peer's", PATTERNS.keys, "gleaner", PEERS, 1.25)
    yield Target("Allocator patterns: worst peak memory over jemalloc's",
                 lambda results: worst_ratio(results, PATTERNS.keys, "peak_mb", "gleaner", ["jemalloc"]), 1.5)
    yield mean("Random sizes and lifetimes", LIFETIMES.keys, "seconds", "gleaner", "mimalloc", 0.9)
    yield mean("Random sizes and lifetimes", LIFETIMES.keys, "seconds", "gleaner", "tcmalloc", 1.1)
    yield mean("Random sizes and lifetimes", LIFETIMES.keys, "peak_mb", "gleaner", "jemalloc", 1.1)
    yield mean("Random sizes to 1 KB, two threads", ["lifetimes/uniform-1K-2"], "seconds", "gleaner", "tcmalloc", 1.1)
    yield slowest("Batches: worst time over the better of mimalloc's and tcmalloc's", BATCHES.keys, "gleaner",
                  ["mimalloc", "tcmalloc"], 1.1)
    yield slowest("Two threads: worst time over the best peer's", THREADS.keys, "gleaner", PEERS, 1.1)
    yield mean("Start-up", ["patterns/start-up"], "seconds", "gleaner", "mimalloc", 1.1)
    yield mean("500 threads", ["footprint/idle-threads"], "peak_mb", "gleaner", "jemalloc", 1)
    yield Target("Start-up: added seconds",
                 lambda results: excess(results, "patterns/start-up", "seconds", "gleaner", "glibc"), 0.001)
    yield Target("Start-up: added MB",
                 lambda results: excess(results, "patterns/start-up", "peak_mb", "gleaner", "glibc"), 1)
    yield level("Leaking loop: peak MB", "leaking/leaking-loop", "peak_mb", "gleaner", 200)
    yield mean("Leaking loop", ["leaking/leaking-loop"], "seconds", "gleaner", "glibc", 1.25)
    yield level("After freeing 90%: resident over live", "shrinking/drop-by-freeing", "resident_over_live",
                "gleaner", 2)


def stranding_targets() -> Iterator[Target]:
    for key in STRANDING.keys:
        name = key.partition("/")[2]
        text = f"Small leaks, {name}"
        if name.startswith("islands"):
            yield level(f"{text}: peak MB", key, "peak_mb", "gleaner", 300)
        else:
            yield level(f"{text}: MB at the end", key, "resident_mb", "gleaner", 120 if name.startswith("all") else 220)
            yield mean(text, [key], "seconds", "gleaner", "glibc", 1.25)


def server_targets() -> Iterator[Target]:
    crowded, big = "server/leaking-100M-8", "server/leaking-1G-1"
    yield mean("Server, leaking-100M-8", [crowded], "seconds", "gleaner", "jemalloc", 1.5)
    yield level("Server, leaking-100M-8: 99.9th percentile in µs", crowded, "stall_999_us", "gleaner", 200)
    yield Target("Server, leaking-1G-1: worst stall over jemalloc+huge's",
                 lambda results: ratio(results, big, "worst_stall_ms", "gleaner", "jemalloc+huge"), 1)
    yield level("Server, leaking-1G-1: the collector's longest pause in ms", big, "longest_pause_ms", "gleaner", 5)
    for key, memory_key in zip(SERVER.keys, SERVER_MEMORY.keys):
        text = f"Server, {key.partition('/')[2]}"
        if "-1G-" in key:
            yield level(f"{text}: worst stall in ms", key, "worst_stall_ms", "gleaner", 10)
        if "leaking-1G-" in key:
            yield mean(text, [key], "seconds", "gleaner", "jemalloc", 1)
            yield level(f"{text}: peak memory over live data", memory_key, "summed_pss_over_live", "gleaner", 1.5)


def libgc_targets() -> Iterator[Target]:
    ours, clients = "gleaner-gc", LIBGC_CLIENTS.keys
    for threads, text, bound in ((1, "Binary trees, one thread", 0.33), (2, "Binary trees, two threads", 0.4)):
        yield mean(text, [f"structures/trees-{threads}"], "seconds", ours, "bdwgc", bound)
        yield mean(text, [f"structures/trees-{threads}"], "peak_mb", ours, "bdwgc", 1.10)
    yield mean("libgc clients", clients, "seconds", ours, "bdwgc", 0.75)
    yield mean("Other libgc clients", OTHER_CLIENTS.keys, "seconds", ours, "bdwgc", 0.7)
    yield slowest("libgc clients: worst time over bdwgc's", clients, ours, ["bdwgc"], 1)
    yield mean("libgc clients", clients, "peak_mb", ours, "bdwgc", 1.05)
    yield Target("Full mark of a shuffled 1 GB graph: time over bdwgc's",
                 lambda results: ratio(results, "marking/graph-1G", "mark_seconds", ours, "bdwgc"), 0.33)
    for smaller, larger in (("40M", "400M"), ("400M", "4G")):
        yield Target(f"Cost of an allocation: {larger} heap over {smaller}",
                     grows(f"heaps/heap-{smaller}", f"heaps/heap-{larger}", "ns_per_allocation", ours), 1.3)
    yield level("After losing 90%: resident over live", "shrinking/drop-by-losing", "resident_over_live", ours, 2)


def stall_targets() -> Iterator[Target]:
    ours, small, large = "gleaner-incremental", "stalls/cache-100M", "stalls/cache-1G"
    yield Target("Incremental, 1 GB cache: worst stall over bdwgc's",
                 lambda results: ratio(results, large, "worst_stall_ms", ours, "bdwgc"), 0.01)
    yield Target("Incremental, 1 GB cache: worst stall over that at 100 MB",
                 grows(small, large, "worst_stall_ms", ours), 2, level("under 5 ms", large, "worst_stall_ms", ours, 5))
    yield mean("Incremental, busy 1 GB cache", ["stalls/busy-cache-1G"], "seconds", ours, "gleaner-gc", 1.75)
    yield level("Incremental, busy 1 GB cache: worst stall in ms", "stalls/busy-cache-1G", "worst_stall_ms", ours, 5)
    for text, workload in (("Incremental, 100 MB cache", small), ("Incremental, 1 GB cache", large)):
        yield mean(text, [workload], "seconds", ours, "bdwgc", 1)
        yield mean(text, [workload], "seconds", ours, "gleaner-gc", 1.5)
        yield level(f"{text}: peak memory over live data", workload, "peak_over_live", ours, 1.5)
        yield level(f"{text}: the back-stop's share of old garbage", workload, "back_stop_share", ours, 0.5)


def leak_targets() -> Iterator[Target]:
    ours = "gleaner-leaks"
    yield mean("Leak check, every stack", LEAK_CHECKS.keys, "seconds", ours, "glibc", 1.5)
    yield mean("Leak check, with all of --also", LEAK_CHECKS.keys, "seconds", f"{ours}-also", "glibc", 1.4)
    yield mean("Leak check, sampled", LEAK_CHECKS.keys, "seconds", "gleaner-sampled", "glibc", 1.10)
    for peer, suite in (("heaptrack", LEAK_CHECKS), ("valgrind", SHORT_LEAK_CHECKS),
                        ("leaksanitizer", SHORT_LEAK_CHECKS)):
        yield slowest(f"Leak check, every stack: worst time over {peer}'s", suite.keys, ours, [peer], 1)
    yield Target("Leak report: time for ten times the blocks",
                 grows("leak-reports/leaks-to-report-200k", "leak-reports/leaks-to-report-2M", "seconds_after_main",
                       ours), 13)


def no_worse(text: str, workloads: Sequence[str], name: str, contender: str) -> Target:
    return Target(f"{text}: worst {FIGURE_NAMES[name]} over the previous release's",
                  lambda results: worst_ratio(results, workloads, name, contender, [previous_of(contender)]), 1.03)


def regression_targets() -> Iterator[Target]:
    for text, workloads, contender in (
            ("Interpreters", [f"programs/{name}" for name in INTERPRETERS], "gleaner"),
            ("Batches", BATCHES.keys, "gleaner"), ("Two threads", THREADS.keys, "gleaner"),
            ("Binary trees", ["structures/trees-1", "structures/trees-2"], "gleaner-gc"),
            ("libgc clients", LIBGC_CLIENTS.keys + OTHER_CLIENTS.keys, "gleaner-gc")):
        for name in FIGURE_NAMES:
            yield no_worse(text, workloads, name, contender)


TARGETS = (*preload_targets(), *stranding_targets(), *server_targets(), *libgc_targets(), *stall_targets(),
           *leak_targets(), *regression_targets())
