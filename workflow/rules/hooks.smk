"""What happens at the start and the end of a run."""

import sys
import time
from pathlib import Path

import filelock
from snakemake.logging import logger

from studies.common.datasets import advice

STARTED = time.time()
LOCK = filelock.FileLock(f".snakemake/{SCALE}.lock", timeout=0, fallback_to_soft=False)

# For workflow/scripts/reproduce.py, which repeats the verdict when nothing needs to run.
logger.info(f"Results: {RESULTS}", extra={"verdict": Path(RESULTS, "verdict.txt").resolve()})


def lock_results():
    """Keep a second run out. Unlike Snakemake's own lock, this one ends with a killed process."""
    try:
        LOCK.acquire()
    except filelock.Timeout:
        raise WorkflowError(f"Another run is writing to {RESULTS}; wait for it to end.") from None
    except (NotImplementedError, OSError):
        pass  # Some cluster file systems have no locks.


def check_interpreter():
    """Snakemake starts cluster jobs with the interpreter's path unquoted."""
    if workflow.non_local_exec and " " in sys.executable:
        raise WorkflowError(
            f"Snakemake cannot start cluster jobs from {sys.executable}, since that path has a space. "
            "Build the environment elsewhere: make environment VENV=/path/without/spaces"
        )


def stop_polling():
    """Lift the limit on job submissions in a local run.

    Snakemake 9.27 polls for it once a second for every job that has finished, which comes to a quarter of a core.
    """
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


def tell(text):
    """Write to the terminal, also when Snakemake's own messages go to a log."""
    print(f"\n{text.rstrip()}", file=sys.__stderr__, flush=True)


def print_missing_data():
    for name in DATASETS:
        if Path(dataset(name)).exists() and (status := read_status(dataset(name)))["missing"]:
            tell(f"{advice(status)} Until then its checks are not-run.")


def print_outcome():
    print_missing_data()
    for path in sorted(Path(RESULTS).glob("**/verdict.txt")):
        if path.stat().st_mtime >= STARTED:
            tell(path.read_text(encoding="utf-8"))
