"""What the benchmarks share: the real data's folder, timing, and lines of output."""

import os
import time
from collections.abc import Callable
from pathlib import Path

#: Real survey data, which is not distributed. UMLAUT_DATA names another folder.
DATA = Path(os.environ.get("UMLAUT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall-clock time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(contenders: dict[str, Callable[[], object]], rounds: int = 15) -> dict[str, float]:
    """Each contender's shortest time. They take turns, which spreads other load over them all."""
    runs = [{name: best_time(work, 1) for name, work in contenders.items()} for _ in range(rounds)]
    return {name: min(run[name] for run in runs) for name in contenders}


def report(
    what: str, value: float, *, at_most: float | None = None, at_least: float | None = None
) -> None:
    """Print a measured figure beside its target."""
    verdict = ""
    if at_most is not None:
        verdict += f"  target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict += f"  target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{what:<68}{value:>10.4g}{verdict}", flush=True)
