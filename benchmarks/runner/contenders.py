"""Who competes, and how each is put under a program."""
import platform
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

SYSTEM_LIBRARIES = Path(f"/usr/lib/{platform.machine()}-linux-gnu")
CONTROL = "-again"
HUGE_PAGES = "+huge"
OURS, PREVIOUS = "gleaner", "previous"
EVERY_KIND = "descriptors,mappings,threads,mismatches,reachable"


@dataclass(frozen=True)
class Contender:
    words: tuple[str, ...]  # NAME=VALUE settings, then any command, to put in front of the program
    needs: Path  # without this file, a run would quietly measure something else
    statuses: tuple[int, ...] = (0,)
    chatter: str = ""  # matches what the contender itself adds to standard output


def is_gleaner(name: str) -> bool:
    return name.startswith(OURS)


def is_previous(name: str) -> bool:
    return name.startswith(PREVIOUS)


def previous_of(name: str) -> str:
    """The same contender from an earlier release of Gleaner."""
    return PREVIOUS + name.removeprefix(OURS)


def with_previous(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(each for name in names for each in ((previous_of(name), name) if is_gleaner(name) else (name,)))


def is_variant(name: str) -> bool:
    return name.endswith((CONTROL, HUGE_PAGES))


def all_contenders(prefix: Path, built: Path) -> dict[str, Contender]:
    """`prefix` is where Gleaner is installed, and `built` holds the compiled workloads."""
    preload, libgc = prefix / "lib/libgleaner-preload.so", prefix / "lib/gleaner/libgc.so.1"
    command = prefix / "bin/gleaner"
    # Debian's redis-server is linked with jemalloc, so even glibc has to be put first.
    glibc, jemalloc, mimalloc, tcmalloc, lsan, bdwgc = (SYSTEM_LIBRARIES / name for name in (
        "libc.so.6", "libjemalloc.so.2", "libmimalloc.so.2", "libtcmalloc_minimal.so.4", "liblsan.so.0", "libgc.so.1"))
    found_leaks = (0, 23)

    def preloaded(library: Path, *settings: str) -> Contender:
        return Contender((f"LD_PRELOAD={library}", *settings), library)

    def linked(library: Path, *settings: str) -> Contender:
        return Contender((f"LD_LIBRARY_PATH={library.parent}", *settings), library)

    return {
        "glibc": preloaded(glibc),
        "glibc" + CONTROL: preloaded(glibc),
        "glibc" + HUGE_PAGES: preloaded(glibc, "GLIBC_TUNABLES=glibc.malloc.hugetlb=1"),
        "jemalloc": preloaded(jemalloc),
        "jemalloc" + HUGE_PAGES: preloaded(jemalloc, "MALLOC_CONF=thp:always,metadata_thp:auto"),
        "mimalloc": preloaded(mimalloc),
        "mimalloc" + HUGE_PAGES: preloaded(mimalloc, "MIMALLOC_LARGE_OS_PAGES=1"),
        "tcmalloc": preloaded(tcmalloc),
        "gleaner": preloaded(preload, "GLEANER_MODE=collect"),
        "gleaner-ignore-free": preloaded(preload, "GLEANER_MODE=ignore-free"),
        "gleaner-quarantine": preloaded(preload, "GLEANER_MODE=quarantine"),
        "gleaner-run-sampled": preloaded(preload, "GLEANER_SAMPLE=512K"),
        "gleaner-run-incremental": preloaded(preload, "GLEANER_INCREMENTAL=1"),
        "bdwgc": linked(bdwgc),
        "bdwgc" + CONTROL: linked(bdwgc),
        "bdwgc" + HUGE_PAGES: linked(bdwgc, f"LD_PRELOAD={built}/huge_pages.so"),
        "bdwgc-incremental": linked(bdwgc, "GC_ENABLE_INCREMENTAL=1"),
        "gleaner-gc": linked(libgc),
        "gleaner-incremental": linked(libgc, "GC_ENABLE_INCREMENTAL=1", "GLEANER_STATS=stats.json"),
        "gleaner-leaks": Contender((str(command), "leaks", "--"), command, found_leaks),
        "gleaner-leaks-also": Contender((str(command), "leaks", f"--also={EVERY_KIND}", "--"), command, found_leaks),
        "gleaner-sampled": Contender((str(command), "leaks", "--sample", "512K", "--"), command, found_leaks),
        "heaptrack": Contender(("heaptrack",), Path("/usr/bin/heaptrack"),
                               chatter=r"(?s)\Aheaptrack output.*?might take some time\.\.\.\n|Heaptrack finished!.*"),
        "valgrind": Contender(("valgrind", "--quiet", "--leak-check=full"), Path("/usr/bin/valgrind")),
        # When preloaded, it sets itself up at the first malloc, and perl crashes in it before then. The constructor
        # of libstdc++ makes that call early.
        "leaksanitizer": Contender((f"LD_PRELOAD={lsan}:libstdc++.so.6", "LSAN_OPTIONS=fast_unwind_on_malloc=0"), lsan,
                                   found_leaks),
    }


def previous_contenders(prefix: Path, built: Path) -> dict[str, Contender]:
    return {previous_of(name): each for name, each in all_contenders(prefix, built).items() if is_gleaner(name)}
