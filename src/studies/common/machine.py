"""Where and when a job runs: the commit, the processor, the linear algebra library and the date."""

import os
import platform
import subprocess
from datetime import UTC, datetime
from pathlib import Path

from threadpoolctl import threadpool_info

from studies.common.catalogue import CHECKOUT

#: The committed files that results depend on.
INPUTS = ("Snakefile", "workflow", "config", "src", "data")


def circumstances() -> dict[str, str]:
    """What a job records about its own run, beside the versions of its packages."""
    date = datetime.now(UTC).date().isoformat()
    return {"date": date, "commit": commit(CHECKOUT), "hardware": hardware(), "blas": blas()}


def commit(checkout: Path) -> str:
    """The commit that is checked out, with "-modified" if code, settings or data differ from it."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", f"--git-dir={checkout / '.git'}", *arguments]
        return subprocess.run(
            command, cwd=checkout, capture_output=True, text=True, check=True
        ).stdout.strip()

    try:
        return git("rev-parse", "HEAD") + "-modified" * bool(git("status", "--porcelain", "--", *INPUTS))
    except (OSError, subprocess.CalledProcessError):
        return "unknown"  # An archive of the source, or no git.


def hardware() -> str:
    """The processor, its cores and the operating system."""
    processor = platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line.partition(":")[2] for line in info.read_text().splitlines() if "model name" in line]
        processor = names[0].strip() if names else processor
    return f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"


def blas() -> str:
    """The linear algebra libraries that are loaded, and their kernels, which decide how sums are rounded."""
    found = {
        " ".join(filter(None, [library["internal_api"], library["version"], library.get("architecture")]))
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }
    return ", ".join(sorted(found))
