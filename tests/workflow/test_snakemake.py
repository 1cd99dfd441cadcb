"""The real workflow on a copy of the checkout, with spaces in its path and in the environment's."""

import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
import yaml

ROOT = Path(__file__).parents[2]
TABLE_1, TABLE_5 = (f"results/quick/matrix/table_{number}.csv" for number in (1, 5))


class Checkout:
    def __init__(self, parent):
        self.path = parent / "my checkout"
        for name in ("src", "workflow", "config", "profiles", "docs", "benchmarks", "tools", "data"):
            shutil.copytree(ROOT / name, self.path / name, ignore=shutil.ignore_patterns("raw"))
        shutil.copy(ROOT / "Snakefile", self.path)
        # Compiled kernels are cached beside their sources, so a link saves compiling them again.
        shutil.rmtree(self.path / "src/offkilter/robust")
        (self.path / "src/offkilter/robust").symlink_to(ROOT / "src/offkilter/robust")
        (parent / "my env").symlink_to(sys.prefix)
        self.python = parent / "my env" / Path(sys.executable).relative_to(sys.prefix)
        config = yaml.safe_load(self.read("config/config.yaml")) | {"offline": True}
        config["matrix"]["sides"] = [6]
        config["matrix"]["quick"] |= {"replicates": 3, "simulated_variances": 100}
        config["matrix"]["example_replicates"]["example_3"] = 1
        (self.path / "config/config.yaml").write_text(yaml.safe_dump(config))

    def read(self, name):
        return (self.path / name).read_text()

    def start(self, *arguments, program=("-m", "snakemake")):
        environment = {
            name: os.environ[name] for name in os.environ.keys() - {"OFFKILTER_DATA_MIRROR", "PYTHONPATH"}
        }
        command = [self.python, *program, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.path, env=environment, start_new_session=True, **pipes)

    def run(self, *arguments, fails=False, **program):
        process = self.start(*arguments, **program)
        output = process.communicate()[0]
        assert bool(process.returncode) == fails, output
        return output

    def reproduce(self, *arguments, fails=False):
        """What `make reproduce` runs."""
        return self.run(*arguments, fails=fails, program=["workflow/scripts/reproduce.py"])

    def rules_to_run(self, *arguments):
        return set(
            re.findall(
                r"^(?:local)?(?:rule|checkpoint) (\w+):", self.run("--dry-run", *arguments), re.MULTILINE
            )
        )


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("finished"))
    checkout.output = checkout.reproduce("matrix", "--cores", "2", "--printshellcmds", "--verbose")
    return checkout


@pytest.fixture
def edit(finished):
    """Change a file of the finished checkout until the test ends."""
    saved = []

    def change(name, old, new):
        path = finished.path / name
        saved.append((path, path.read_text(), path.stat()))
        assert old in saved[-1][1]
        path.write_text(saved[-1][1].replace(old, new, 1))

    yield change
    for path, text, stat in saved:
        path.write_text(text)
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_a_study_finishes_without_its_download_and_says_what_to_put_where(finished):
    folder = finished.path / "results/quick/matrix"
    for i in range(1, 6):
        for name in (
            f"figure_{i}.png",
            f"figure_{i}.pdf",
            f"figure_{i}.csv",
            f"table_{i}.csv",
            f"table_{i}.md",
        ):
            assert (folder / name).stat().st_size > 0
    checks = pd.read_csv(folder / "checks.tsv", sep="\t")
    assert list(checks) == [
        "id",
        "study",
        "item",
        "expected",
        "observed",
        "tolerance",
        "source",
        "status",
        "note",
        "basis",
    ]
    assert list(checks.query("status == 'not-run'")["item"]) == ["weather"]
    assert checks["id"].str.fullmatch(r"matrix\.table_\d\.r?gmd\.\d+").sum() == 90
    page = (folder / "report.html").read_text()
    assert "data/raw/weather/weather.rda" in finished.output
    assert "data/raw/weather/weather.rda" in page
    assert f"numpy {version('numpy')}" in page
    assert page.count('src="data:image/png') == page.count("src=") == 5


def test_the_screen_shows_progress_and_the_verdict_but_no_source_paths(finished):
    assert "jobs done" in finished.output
    assert "matrix: against others" in finished.output
    assert "src/" not in finished.output
    assert finished.output.count("\n") < 70


def test_no_rule_looks_for_a_committed_file_in_the_working_directory():
    committed = r'(?<!shipped\()(?<!shipped\(f)"(data/published|data/reference|src|tools|benchmarks|docs)/'
    rules = list((ROOT / "workflow/rules").glob("*.smk"))
    assert rules
    assert [path.name for path in rules if re.search(committed, path.read_text())] == []


def test_only_what_an_edit_reaches_is_rerun(finished, edit):
    targets = (TABLE_5, "results/quick/matrix/figure_1.png")
    edit("src/offkilter/mixed/detector.py", "\n", "\n# edited\n")
    assert finished.rules_to_run(*targets) == set()
    assert finished.rules_to_run(*targets, "--forcerun", "matrix_table_5") == {"matrix_table_5"}
    edit("src/studies/matrix/figures.py", "\n", "\n# edited\n")
    assert finished.rules_to_run(*targets) == {"matrix_figure_1"}
    edit("src/offkilter/matrix/vectorised.py", "\n", "\n# edited\n")
    assert finished.rules_to_run(*targets) >= {"matrix_examples", "matrix_table_5_replicate"}


def test_only_what_an_upgraded_package_reaches_is_rerun(finished):
    def after_upgrading(package):
        upgrade = finished.path / f"src/{package}-99.dist-info"
        upgrade.mkdir()
        (upgrade / "METADATA").write_text(f"Name: {package}\nVersion: 99\n")
        rules = finished.rules_to_run(TABLE_5)
        shutil.rmtree(upgrade)
        return rules

    assert after_upgrading("geopandas") == set()
    assert "matrix_table_5_replicate" in after_upgrading("llvmlite")  # No file imports it; numba does.


def test_a_moved_checkout_and_another_name_for_python_rerun_nothing(finished, monkeypatch):
    home = finished.path
    monkeypatch.setattr(finished, "path", home.rename(home.with_name("moved")))
    monkeypatch.setattr(finished, "python", Path(sys.executable).with_name("python3"))
    try:
        assert "Nothing to be done" in finished.run("--dry-run", TABLE_5)
    finally:
        finished.path.rename(home)


def test_looking_at_the_workflow_changes_no_file(finished):
    snakemakes_own = ("log", "iocache")

    def files():
        paths = (path for path in finished.path.rglob("*") if "__pycache__" not in path.parts)
        return {
            path: path.stat().st_mtime_ns
            for path in paths
            if path.is_file() and path.parent.name not in snakemakes_own
        }

    before = files()
    assert "fetch" in finished.rules_to_run("matrix")
    finished.run("--list")
    finished.run("matrix", "--dag")
    assert files() == before


def test_another_working_directory_gets_the_same_results_whatever_its_matplotlibrc(finished, tmp_path):
    figure = "results/quick/matrix/figure_1.png"
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.family: serif\nsavefig.facecolor: red\n")
    finished.run(figure, TABLE_1, "--directory", tmp_path)
    for name in (figure, TABLE_1):
        assert (tmp_path / name).read_bytes() == (finished.path / name).read_bytes()


def test_a_killed_run_resumes_and_one_core_agrees_with_two(finished, tmp_path):
    checkout = Checkout(tmp_path)
    work, logs = checkout.path / "results/quick/matrix/work", checkout.path / "results/quick/logs"
    process = checkout.start(TABLE_5, "--cores", "1")
    while len(list(logs.glob("*.log"))) < 2:
        assert process.poll() is None
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGSTOP)
    assert "Another run is writing" in checkout.run(TABLE_5, fails=True)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    (done,) = work.glob("table_5_*.csv")
    written = done.stat().st_mtime_ns

    checkout.run(TABLE_5, "--cores", "1")
    assert done.stat().st_mtime_ns == written
    assert sorted(path.name for path in work.iterdir()) == [f"table_5_{i}.csv" for i in range(3)]
    resumed, whole = (
        pd.read_csv(c.path / TABLE_5).filter(regex="^(?!.*seconds)") for c in (checkout, finished)
    )
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)


def test_a_corrupted_reference_fails_the_workflow_after_the_report(finished, edit):
    edit("data/published/matrix_table_2.csv", "3.107039", "3.107049")
    output = finished.reproduce("matrix", "--quiet", "all", fails=True)
    assert "matrix.table_2.gmd.1992: expected 3.107049" in output
    assert "The reproduction fails" in finished.read("results/quick/matrix/report.html")
    assert not (finished.path / "results/quick/matrix/verdict.txt").exists()


def test_an_unreachable_data_set_is_tried_again(server, tmp_path):
    checkout, target = Checkout(tmp_path), "data/raw/weather.json"
    file = {"url": f"{server.url}/w.csv", "sha256": hashlib.sha256(server.body).hexdigest()}
    datasets = yaml.safe_load(checkout.read("config/datasets.yaml"))
    datasets = {name: entry | {"files": {"w.csv": file}} for name, entry in datasets.items()}
    (checkout.path / "config/datasets.yaml").write_text(yaml.safe_dump(datasets))
    online = (target, "--config", "offline=false")

    server.fault = "404"
    assert "as data/raw/weather/w.csv" in checkout.run(*online)
    assert "require_data is set" in checkout.run(*online, "require_data=true", fails=True)
    server.fault = "changed"
    assert "wrong checksum" in checkout.run(*online, fails=True)
    server.fault = None
    assert "could not be had" not in checkout.run(*online)
    assert "Nothing to be done" in checkout.run(*online, "require_data=true")
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("scale=huge", "config.scale: 'huge' is not one of"),
        ("scal=paper", "'scal' was unexpected"),
        ("matrix={quick: {replicates: 0}}", "config.matrix.quick.replicates: 0 is less than"),
    ],
)
def test_bad_settings_are_refused(finished, setting, message):
    assert message in finished.run("--dry-run", "--config", setting, fails=True)
