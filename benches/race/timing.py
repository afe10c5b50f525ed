"""What is recorded of one runner on one workload, and how many runs that takes."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from typing import TypedDict, TypeVar

T = TypeVar("T")
BUDGET_MS = 1000


class Result(TypedDict, total=False):
    """Times, or an error. With neither, the image was checked and is right."""

    error: str
    min_ms: float
    median_ms: float
    runs: int
    compile_ms: float
    peer: str  # under "best": which peer that was


def clock(call: Callable[[], T]) -> tuple[float, T]:
    """The milliseconds that a call takes, and its value."""
    start = time.perf_counter()
    value = call()
    return (time.perf_counter() - start) * 1e3, value


def runs_for(run_ms: float) -> int:
    """As many runs as fit in the budget, from 3 to 15."""
    return max(3, min(15, math.ceil(BUDGET_MS / run_ms)))


def summarise(run_ms: Sequence[float], compile_ms: float | None) -> Result:
    result = Result(min_ms=min(run_ms), median_ms=statistics.median(run_ms), runs=len(run_ms))
    if compile_ms is not None:
        result["compile_ms"] = compile_ms
    return result
