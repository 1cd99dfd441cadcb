"""What a benchmark is made of. Each area's module lists its own in ``CASES``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

#: Does the timed work on the data, and returns the objective reached, if there is one.
Work = Callable[[Any], float | None]


@dataclass(frozen=True)
class PythonPeer:
    """A peer in Python. It is skipped when ``requires`` cannot be imported."""

    work: Work
    requires: str = "numpy"
    limit: float = 60


@dataclass(frozen=True)
class RPeer:
    """A peer in R. It is skipped when R or ``package`` is not installed.

    The data must be a mapping of numeric arrays, which become R variables. ``timed`` is an expression
    whose value becomes ``fit``; ``objective`` is evaluated afterwards, and ``setup`` before.
    """

    package: str
    timed: str
    objective: str = "NA"
    setup: str = ""
    limit: float = 60


@dataclass(frozen=True)
class Case:
    """One row of the benchmark.

    Attributes
    ----------
    name, work
        A short identifier, and the description that the table shows.
    data
        Makes the input, the same every time; not timed. It raises ``FileNotFoundError`` when it needs
        a download that is not in data/raw/, and the case is then skipped.
    ours, peers
        The contenders. A peer is stopped at its ``limit`` in seconds, and reported as slower than that.
    quoted
        Seconds that peers which cannot be installed from Debian or PyPI took on the same kind of machine.
    objective
        What the returned number is; lower is better.
    speedup, seconds, memory_mb, objective_slack
        Targets: times faster than the fastest peer, most seconds, most peak memory, and how far the
        objective may lie above the best peer's.
    warm_up
        Makes a small input for an untimed first call. Without it, ours runs at least twice.
    grows_from
        The name of the case at a tenth of this size, to report the growth in time and memory.
    growth
        Target: the most times as long as that case.
    """

    name: str
    work: str
    data: Callable[[], Any]
    ours: Work
    peers: Mapping[str, PythonPeer | RPeer] = field(default_factory=dict)
    quoted: Mapping[str, float] = field(default_factory=dict)
    objective: str = ""
    speedup: float | None = None
    seconds: float | None = None
    memory_mb: float | None = None
    objective_slack: float | None = None
    warm_up: Callable[[], Any] | None = None
    grows_from: str | None = None
    growth: float | None = None
