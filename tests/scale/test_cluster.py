"""A real cluster of two worker processes on this machine, of which one is killed in mid-run."""

import logging
import os
import signal
import socket
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from offkilter import MCD, MRCD, MixedDetector, Scanner
from offkilter.core import partitions
from offkilter.io import batches

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@pytest.fixture(scope="module")
def client():
    private = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    # Without a dashboard, the scheduler still serves its status, by default on a fixed port of any interface.
    private["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # A worker would otherwise try to reach its killed peer for 30 seconds.
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **private) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def frame(monkeypatch):
    monkeypatch.setattr(partitions, "SAMPLE_ROWS", 400)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(1200, 3)) + rng.normal(size=(1200, 1)), columns=["a", "b", "c"])
    frame.loc[::101, "b"] += 9
    return frame


def test_each_detector_gives_the_results_of_memory(client, frame):
    for detector in (MCD(), MRCD(), MixedDetector(n_simulations=999)):
        found = detector.fit(frame[:200]).test(dd.from_pandas(frame, npartitions=3)).compute()
        pd.testing.assert_frame_equal(found, detector.test(frame), check_dtype=False)


def test_the_command_gives_the_same_output_on_a_cluster(client, frame, offkilter, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_CELLS", 600)
    frame.to_parquet("long.parquet")
    here = offkilter("scan long.parquet --batches")
    monkeypatch.delattr("offkilter.scan.batches._scan_quietly")  # No batch can be tested in this process.
    there = offkilter(f"scan long.parquet --scheduler {client.scheduler.address}")
    assert (there.status, there.out) == (0, here.out)


def test_a_lazy_scan_survives_a_killed_worker(client, frame, tmp_path):
    def kill_once(part, partition_info=None):
        if partition_info and partition_info["number"] == 4 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").write_text(str(os.getpid()))
            os.kill(os.getpid(), KILL)
        return part

    lazy, workers = dd.from_pandas(frame, npartitions=8), client.run(os.getpid).values()
    found = Scanner().fit(lazy).test(lazy).map_partitions(kill_once).compute()
    assert int((tmp_path / "killed").read_text()) in workers
    expected = Scanner().fit(frame[partitions.is_sampled(frame.index, len(frame))]).test(frame)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_batches_survive_a_killed_worker(client, tmp_path):
    def scale(factor, batch):
        if batch == 5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), KILL)
        return factor * batch

    assert list(partitions.on_cluster(client, scale, 3, range(12))) == list(range(0, 36, 3))
    assert (tmp_path / "killed").exists()


def test_an_address_without_a_scheduler_is_refused(frame, offkilter, monkeypatch):
    monkeypatch.setattr("offkilter.cli.scan.batches._CONNECT_SECONDS", 0.2)
    frame.to_parquet("long.parquet")
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        line = f"scan long.parquet --output flags.csv --scheduler tcp://127.0.0.1:{own.getsockname()[1]}"
        assert "No Dask scheduler answers" in offkilter(line).error
    assert not Path("flags.csv").exists()
