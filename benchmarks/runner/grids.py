"""Arranges results as grids of workloads by contenders, which the tables, the charts and the JSON all show."""
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from .contenders import with_previous
from .estimates import Estimate, Failed, Unmeasured, absolute, mean_ratio, ratio
from .results import Results
from .suites import SUITES, Suite, View

MEAN = "geometric mean"
FAILED = "failed"

Cell = Estimate | str
Row = dict[str, Cell]


@dataclass
class Grid:
    """rows[workload][contender], where what was not measured is absent and no row is empty."""
    suite: Suite
    view: View
    baseline: str  # the contender that cells are ratios to; empty if they are absolute
    rows: dict[str, Row]
    baseline_figures: Row  # by workload

    @property
    def contenders(self) -> list[str]:
        return [name for name in with_previous(self.suite.contenders) if any(name in row for row in self.rows.values())]

    @property
    def caption(self) -> str:
        title = self.view.title[0].upper() + self.view.title[1:]
        return f"{title}, as a ratio to {self.baseline}" if self.baseline else f"{title} ({self.view.unit})"


def number(value: float) -> str:
    """Three significant digits, or all of the whole ones, and no exponent."""
    exponent = int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{min(6, max(0, 2 - exponent))}f}" if value else "0"


def with_spread(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return number(cell.value) + (f" ({number(cell.low)}–{number(cell.high)})" if cell.low < cell.high else "")


def fill(contenders: list[str], compute: Callable[[str], Estimate]) -> Row:
    row: Row = {}
    for contender in contenders:
        try:
            row[contender] = compute(contender)
        except Failed as failure:
            row[contender] = FAILED if failure.contender == contender else f"{failure.contender} {FAILED}"
        except Unmeasured:
            continue
    return row


def make_grid(results: Results, suite: Suite, view: View) -> Grid:
    names = with_previous(suite.contenders)
    runs = {name: [run for key in suite.keys for run in results.runs_of(key, name)] for name in names}
    with_figure = [name for name in names if any(view.figure in run.figures for run in runs[name])]
    present = [name for name in names if name in with_figure or any(run.error for run in runs[name])]
    baseline = with_figure[0] if view.relative and len(with_figure) > 1 else ""
    grid = Grid(suite, view, baseline, {}, {})
    measured = []
    for workload, key in zip(suite.workloads, suite.keys):
        entered = [name for name in present if results.runs_of(key, name)]
        row = fill(entered, partial(absolute, results, key, view.figure))
        if baseline in row:
            grid.baseline_figures[workload.name] = row[baseline]
            measured.append(key)
        if baseline:
            row = fill(entered, partial(ratio, results, key, view.figure, peer=baseline))
        if row and with_figure:
            grid.rows[workload.name] = row
    if suite.has_mean and len(measured) > 1:
        label = MEAN if len(measured) == len(suite.keys) else f"{MEAN} of {len(measured)}"
        grid.rows[label] = fill(present, partial(mean_ratio, results, measured, view.figure, peer=baseline))
    return grid


def all_grids(results: Results) -> Iterator[Grid]:
    grids = (make_grid(results, suite, view) for suite in SUITES for view in suite.views)
    return (grid for grid in grids if grid.rows)
