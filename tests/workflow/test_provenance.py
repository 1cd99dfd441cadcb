"""A result is traced to what made it, not to what is installed when the report is written."""

import json
import shutil
import subprocess

import pytest

from studies.common.job import partial_name
from studies.common.machine import commit
from studies.reporting.provenance import provenance


def log(folder, rule, commit, **versions):
    (folder / "logs").mkdir(exist_ok=True)
    circumstances = {"date": "2020-01-02", "commit": commit, "hardware": "a laptop", "blas": ""}
    record = {"rule": rule, "seconds": 1, "files": {"versions": versions}, "circumstances": circumstances}
    (folder / f"logs/{rule}.log").write_text(json.dumps(record))


def test_each_result_keeps_the_commit_and_the_versions_that_made_it(tmp_path):
    log(tmp_path, "matrix_table_1", "aaa", numpy="1.0")
    log(tmp_path, "matrix_table_2", "aaa", numpy="1.0", scipy="0.5")
    log(tmp_path, "matrix_table_3", "aaa", numpy="1.1")
    log(tmp_path, "matrix_table_4", "bbb", numpy="1.1")
    log(tmp_path, "mixed_table_1", "ccc", numpy="3.0")
    run = provenance(tmp_path, "quick", {"matrix": {}})
    assert (run["date"], run["commit"]) == ("2020-01-02", "aaa and bbb")
    assert run["versions"] == {"numpy": "1.0 and 1.1", "scipy": "0.5"}
    assert sorted(
        (build["rules"], build["commit"], build["versions"]["numpy"]) for build in run["builds"]
    ) == [
        (["matrix_table_1", "matrix_table_2"], "aaa", "1.0"),
        (["matrix_table_3"], "aaa", "1.1"),
        (["matrix_table_4"], "bbb", "1.1"),
    ]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_says_whether_the_code_differs_from_it(tmp_path):
    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    assert commit(tmp_path) == "unknown"
    (tmp_path / "Snakefile").write_text("one")
    for step in ("init", "add .", "commit --no-gpg-sign -m first"):
        git(*step.split())
    (tmp_path / "notes.txt").touch()
    assert commit(tmp_path) == git("rev-parse", "HEAD")
    (tmp_path / "Snakefile").write_text("two")
    assert commit(tmp_path) == git("rev-parse", "HEAD") + "-modified"
    (tmp_path / "archive").mkdir()
    assert commit(tmp_path / "archive") == "unknown"


def test_a_restarted_job_does_not_share_a_temporary_file(tmp_path):
    first, other = partial_name(tmp_path / "a[1].csv"), partial_name(tmp_path / "b.a[1].csv")
    first.touch()
    other.touch()
    assert partial_name(tmp_path / "a[1].csv") != first
    assert list(tmp_path.iterdir()) == [other]
