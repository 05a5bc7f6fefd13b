"""Chooses what to run from the user's filters."""
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from .contenders import is_previous, is_variant, with_previous
from .results import Refusal
from .suites import QUICK_DIVISOR, SUITES, Workload

DEFAULT_ROUNDS = 3


@dataclass(frozen=True)
class Heat:
    """One workload, with at least one contender and one round."""
    key: str
    workload: Workload
    contenders: list[str]
    rounds: int


def selects(pattern: str, key: str) -> bool:
    return any(fnmatchcase(name, pattern) for name in (key, *key.split("/")))


def check_filters(patterns: Sequence[str], contenders: Sequence[str]) -> None:
    for pattern in patterns:
        if not any(selects(pattern, key) for suite in SUITES for key in suite.keys):
            raise Refusal(f"no suite or workload matches '{pattern}' (try --list)")
    known = dict.fromkeys(name for suite in SUITES for name in suite.contenders)
    for pattern in contenders:
        if not any(fnmatchcase(name, pattern) for name in with_previous(known)):
            raise Refusal(f"no contender matches '{pattern}'; there are {', '.join(known)}")


def make_plan(patterns: Sequence[str], contenders: Sequence[str], rounds: int | None, quick: bool,
              previous: bool = False) -> list[Heat]:
    check_filters(patterns, contenders)
    plan = []
    for suite in SUITES:
        for workload, key in zip(suite.workloads, suite.keys):
            if (quick and workload.big) or (patterns and not any(selects(pattern, key) for pattern in patterns)):
                continue
            brief = quick or workload.big
            names = [name for name in with_previous(workload.only or suite.contenders)
                     if previous or not is_previous(name)]
            if contenders:
                names = [name for name in names if any(fnmatchcase(name, pattern) for pattern in contenders)]
            elif brief and not workload.only:
                names = [name for name in names if not is_variant(name)]
            if quick:
                workload = replace(workload, size=workload.size // QUICK_DIVISOR)
            if names:
                plan.append(Heat(key, workload, names, rounds or (1 if brief else DEFAULT_ROUNDS)))
    if not plan:
        raise Refusal("the filters leave nothing to run" + ("; --quick leaves out the big workloads" if quick else ""))
    return plan
