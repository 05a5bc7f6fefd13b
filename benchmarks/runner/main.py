"""The command line."""
import argparse
import shlex
import signal
import sys
import time
from functools import partial
from pathlib import Path

from . import prepare
from .contenders import all_contenders, is_gleaner, previous_contenders
from .execute import execute
from .grids import number
from .plan import DEFAULT_ROUNDS, Heat, make_plan
from .race import race
from .report import write_report
from .results import Refusal, Results, Round, Run, load
from .suites import BUILT, HERE
from .tables import markdown

SECONDS_ALLOWED, SECONDS_ALLOWED_IF_BIG = 120, 600


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benchmarks/run", description="Benchmarks Gleaner beside its peers, and writes tables, JSON and charts.",
        epilog="The exit status is 1 if a run of Gleaner failed or gave the wrong output, and 2 for bad usage. "
               "A missed target is shown, and does not change the status.")
    add = parser.add_argument
    add("patterns", nargs="*", metavar="WORKLOAD", help="a suite, a workload or SUITE/WORKLOAD; * and ? are wild")
    add("-c", "--contenders", metavar="NAME,...", type=lambda text: text.split(","), action="extend", default=[],
        help="run only these; * and ? are wild")
    add("-r", "--rounds", metavar="N", type=positive,
        help=f"runs of each contender (default: {DEFAULT_ROUNDS}, or 1 for a big workload)")
    add("-q", "--quick", action="store_true", help="one round of small inputs, without the big workloads")
    add("-o", "--output", metavar="DIR", type=Path, default=HERE / "results", help="default: benchmarks/results")
    add("--prefix", metavar="DIR", type=Path, help="measure the Gleaner installed there, instead of building one")
    add("--previous", metavar="DIR", type=Path, help="also measure the earlier Gleaner that is installed there")
    add("--no-install", action="store_true", help="install no Debian packages")
    action = parser.add_mutually_exclusive_group().add_argument
    action("--append", action="store_true", help="add to the results that the output folder already holds")
    action("--merge", metavar="JSON", type=Path, nargs="+", help="run nothing: merge saved results and render them")
    action("--list", action="store_true", help="run nothing: show what would run")
    options = parser.parse_intermixed_args(arguments)
    if options.merge and any((options.patterns, options.contenders, options.rounds, options.quick, options.prefix,
                              options.previous)):
        parser.error("--merge runs nothing, so it takes only --output")
    return options


def run_plan(plan: list[Heat], prefix: Path, previous: Path | None, results: Results, output: Path) -> None:
    """Writes the report after every round, so that an interrupted run loses little."""
    contenders, build = all_contenders(prefix, BUILT), prepare.identify_build(prefix)
    contenders |= previous_contenders(previous.resolve(), BUILT) if previous else {}
    total, done, start = sum(len(heat.contenders) * heat.rounds for heat in plan), 0, time.monotonic()

    def run(heat: Heat, name: str) -> tuple[Run, str]:
        nonlocal done
        done += 1
        minutes, seconds = divmod(int(time.monotonic() - start), 60)
        print(f"[{done}/{total} {minutes}:{seconds:02}] {heat.key} {name}: ", end="", file=sys.stderr, flush=True)
        result, printed = execute(heat.workload, contenders[name], BUILT / "measure",
                                  SECONDS_ALLOWED_IF_BIG if heat.workload.big else SECONDS_ALLOWED)
        print(result.error or f"{number(result.figures['seconds'])} s, {number(result.figures['peak_mb'])} MB",
              file=sys.stderr)
        return result, printed

    for heat in plan:
        done_after = done + len(heat.contenders) * heat.rounds
        for runs in race(heat.contenders, heat.rounds, partial(run, heat)):
            results.add(Results(results.machine, results.quick, [], [Round(heat.key, build, runs)]))
            write_report(results, output)
        done = done_after


def measure(plan: list[Heat], options: argparse.Namespace, command: str) -> Results:
    for flag, folder in (("--prefix", options.prefix), ("--previous", options.previous)):
        if folder and not folder.is_dir():
            raise Refusal(f"{flag}: {folder} is not a folder")
    options.output.mkdir(parents=True, exist_ok=True)
    if not options.no_install:
        prepare.install_packages()
    results = Results(prepare.describe_machine(), options.quick, [command])
    if options.append and (options.output / "results.json").exists():
        earlier = load(options.output / "results.json")
        earlier.add(results)
        results = earlier
    prepare.build_workloads()
    prefix = options.prefix.resolve() if options.prefix else prepare.build_gleaner()
    run_plan(plan, prefix, options.previous, results, options.output)
    return results


def merge(paths: list[Path], output: Path) -> Results:
    results = load(paths[0])
    for path in paths[1:]:
        results.add(load(path))
    write_report(results, output)
    return results


def act(options: argparse.Namespace, command: str) -> int:
    plan = make_plan(options.patterns, options.contenders, options.rounds, options.quick, bool(options.previous))
    if options.list:
        for heat in plan:
            print(f"{heat.key:<36} {heat.rounds} × {' '.join(heat.contenders)}")
        return 0
    results = merge(options.merge, options.output) if options.merge else measure(plan, options, command)
    print(markdown(results), end="")
    print(f"The tables, JSON and charts are in {options.output}", file=sys.stderr)
    return int(any(run.error and is_gleaner(name) for each in results.rounds for name, run in each.runs.items()))


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    # A workload has a process group of its own, so only this process can end it.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        return act(options, shlex.join(["benchmarks/run", *arguments]))
    except (Refusal, OSError) as error:
        print(f"benchmarks/run: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"\nbenchmarks/run: interrupted; any finished rounds are in {options.output}", file=sys.stderr)
        return 130
