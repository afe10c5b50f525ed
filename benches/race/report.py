"""Turns results into speed-ups, tables and a verdict."""

import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict

from timing import Result

Results = dict[str, dict[str, Result]]  # by workload, then by runner
RIVALS = ("c", "numba", "halide", "numexpr")  # "best" is the fastest of these


class Speedup(TypedDict):
    """A runner's time over pixelift's."""

    each: dict[str, float]
    geomean: float
    worst: float
    worst_at: str


class Bar(NamedTuple):
    """A speed-up to reach: on the geometric mean, or on every workload."""

    text: str
    peer: str
    on_worst: bool
    ratio: float

    def is_met(self, speedups: dict[str, Speedup]) -> bool:
        return self.peer in speedups and speedups[self.peer]["worst" if self.on_worst else "geomean"] >= self.ratio


def run_ms(row: dict[str, Result], runner: str) -> float | None:
    return row[runner].get("min_ms") if runner in row else None


def add_best(results: Results) -> None:
    for row in results.values():
        if timed := [(ms, peer) for peer in RIVALS if (ms := run_ms(row, peer))]:
            _, fastest = min(timed)
            row["best"] = {**row[fastest], "peer": fastest}


def runners_of(results: Results) -> list[str]:
    """Every runner that has a result, in the order in which they ran."""
    return list(dict.fromkeys(runner for row in sorted(results.values(), key=len, reverse=True) for runner in row))


def speedups_of(results: Results) -> dict[str, Speedup]:
    speedups = {}
    for runner in runners_of(results):
        each = {
            name: theirs / ours
            for name, row in results.items()
            if (theirs := run_ms(row, runner)) and (ours := run_ms(row, "pixelift"))
        }
        if each and runner != "pixelift":
            worst_at = min(each, key=each.__getitem__)
            geomean = statistics.geometric_mean(each.values())
            speedups[runner] = Speedup(each=each, geomean=geomean, worst=each[worst_at], worst_at=worst_at)
    return speedups


def figure(value: float | None) -> str:
    """A number to about three digits."""
    return "-" if value is None else f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def print_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [["", *columns], *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    print(f"\n{title}")
    for name, *cells in lines:
        print(name.ljust(first), *(cell.rjust(width + 1) for cell, width in zip(cells, widths, strict=True)))


def run_cell(result: Result) -> str:
    if "error" in result:
        return result["error"].split(":")[0].upper()
    if "min_ms" not in result:
        return "right"
    return result.get("peer") or f"{figure(result['min_ms'])} ({figure(result['median_ms'])})"


def print_tables(results: Results, speedups: dict[str, Speedup], title: str) -> None:
    def rows(runners: list[str], cell: Callable[[Result], str]) -> list[list[str]]:
        return [[name, *(cell(row[r]) if r in row else "-" for r in runners)] for name, row in results.items()]

    runners = runners_of(results)
    compiled = [r for r in runners if r != "best" and any("compile_ms" in row.get(r, {}) for row in results.values())]
    if compiled:
        print_table("Compile time, ms", compiled, rows(compiled, lambda result: figure(result.get("compile_ms"))))
    print_table(title, runners, rows(runners, run_cell))
    if speedups:
        ratios = [[name, *(figure(s["each"].get(name)) for s in speedups.values())] for name in results]
        ratios.append(["geomean", *(figure(s["geomean"]) for s in speedups.values())])
        ratios.append(["worst", *(figure(s["worst"]) for s in speedups.values())])
        print_table("pixelift's speed-up: above 1 is faster", list(speedups), ratios)
    print()
    for name, row in results.items():
        for runner, result in row.items():
            if "error" in result:
                print(f"{runner} on {name}: {result['error']}")


def verdict(results: Results, speedups: dict[str, Speedup], bars: Sequence[Bar]) -> tuple[bool, str]:
    """Whether every image was right and every bar met, and a line that says so."""
    named = {bar.peer for bar in bars}
    excused = {"cfast"} - named  # fast maths may change an image
    faults = sum("error" in row[runner] for row in results.values() for runner in row.keys() - excused)
    missed = [bar.text for bar in bars if not bar.is_met(speedups)]
    parts = [f"{len(results)} workloads"]
    parts += [
        f"{figure(s['geomean'])}x {peer} (worst {figure(s['worst'])}x, {s['worst_at']})"
        for peer, s in speedups.items()
        if peer in {"gmic", "c", "best"} | named
    ]
    parts += [f"{faults} wrong or failed"] if faults else []
    parts += [f"missed {' '.join(missed)}"] if missed else []
    is_ok = not faults and not missed
    return is_ok, f"race {'PASS' if is_ok else 'FAIL'}: {'; '.join(parts)}"
