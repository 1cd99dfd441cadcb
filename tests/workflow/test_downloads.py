import hashlib
import os
import shutil
import socket
import ssl
import subprocess
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from studies.common.datasets import advice, obtain
from studies.common.job import StudyError


@pytest.fixture
def files(server):
    sha256 = hashlib.sha256(server.body).hexdigest()
    return {name: {"url": f"{server.url}/{name}", "sha256": sha256} for name in ("a.csv", "b.csv")}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "raw" / "sample"


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses between tries, recorded instead of taken."""
    asked = []
    monkeypatch.setattr("studies.common.download.time", SimpleNamespace(sleep=asked.append))
    return asked


def test_files_are_downloaded_once(server, files, folder):
    for _ in range(2):
        assert obtain(files, folder, None, 5)["missing"] == []
    assert (folder / "b.csv").read_bytes() == server.body
    assert server.requests == ["/a.csv", "/b.csv"]


@pytest.mark.parametrize(("fault", "message"), [("short", "cut short"), ("changed", "wrong checksum")])
def test_a_damaged_download_is_an_error_that_leaves_nothing(server, files, folder, fault, message):
    server.fault = fault
    with pytest.raises(StudyError, match=f"a.csv .*{message}"):
        obtain(files, folder, None, 5)
    assert list(folder.iterdir()) == []
    server.fault = None
    assert obtain(files, folder, None, 5)["missing"] == []


@pytest.mark.parametrize(
    ("fault", "reason", "tries"),
    [
        ("404", "answered 404 Not Found", 1),
        ("login", "a web page, such as a network's login page", 1),
        ("503", "answered 503 Service Unavailable, in 5 tries", 5),
        ("429 3600", "asks for a wait of 3600 s", 1),
        ("dropped", "dropped the connection", 5),
        ("silent", "no answer in 0.4 s", 2),
        ("stalled", "no answer in 0.4 s", 2),
    ],
)
def test_an_unreachable_data_set_is_given_up_at_its_first_file(
    server, files, folder, waits, fault, reason, tries
):
    server.fault = fault
    status = obtain(files, folder, None, 0.2 if "no answer" in reason else 5)
    assert reason in status["reason"]
    assert set(server.requests) == {"/a.csv"}
    assert len(waits) + 1 == tries
    assert list(folder.iterdir()) == []
    assert f"{server.url}/b.csv\n    as {folder / 'b.csv'}" in advice(status)


@pytest.mark.parametrize(
    ("faults", "pauses"),
    [
        (["503", "502", "short", "dropped"], [0.5, 1, 2, 4]),
        (["429 7"], [7]),
        (["503 soon"], [0.5]),
    ],
)
def test_a_passing_failure_is_waited_out(server, files, folder, waits, faults, pauses):
    server.first_faults = list(faults)
    assert obtain(files, folder, None, 5)["missing"] == []
    assert waits == pauses


def test_retry_after_may_be_a_date(server, files, folder, waits):
    server.first_faults = [f"503 {formatdate(time.time() + 100, usegmt=True)}"]
    assert obtain(files, folder, None, 5)["missing"] == []
    assert 50 < waits[0] <= 100


def test_a_slow_server_gets_a_second_longer_try(server, files, folder):
    server.fault = "slow"
    assert obtain({"a.csv": files["a.csv"]}, folder, None, 0.55)["missing"] == []


def test_a_refused_connection_is_not_tried_again(files, folder, waits):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        files["a.csv"]["url"] = f"http://127.0.0.1:{unused.getsockname()[1]}/a.csv"
        assert "no connection" in obtain(files, folder, None, 5)["reason"]
    assert waits == []


def test_a_missing_name_service_is_named_and_not_tried_again(files, folder, waits, monkeypatch):
    def unresolved(*arguments):
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", unresolved)
    assert "could not be resolved" in obtain(files, folder, None, 5)["reason"]
    assert waits == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes its certificate with openssl")
def test_an_untrusted_certificate_is_named(server, files, folder, tmp_path, waits):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    files["a.csv"]["url"] = files["a.csv"]["url"].replace("http", "https")
    assert "certificate failed verification: self" in obtain(files, folder, None, 5)["reason"]
    assert waits == []


def test_a_certificate_bundle_that_does_not_exist_is_named(server, files, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    files["a.csv"]["url"] = files["a.csv"]["url"].replace("http", "https")
    assert "absent.pem, which does not exist" in obtain(files, folder, None, 5)["reason"]


@pytest.mark.parametrize("umask", [0o022, 0o007])
def test_the_umask_decides_who_can_read_a_download(files, folder, umask):
    before = os.umask(umask)
    try:
        obtain(files, folder, None, 5)
    finally:
        os.umask(before)
    assert (folder / "a.csv").stat().st_mode & 0o777 == 0o666 & ~umask


def test_the_mirror_comes_first(server, files, folder, tmp_path):
    (tmp_path / "sample").mkdir()
    (tmp_path / "sample" / "a.csv").write_bytes(server.body)
    assert obtain(files, folder, tmp_path, 5)["missing"] == []
    assert server.requests == ["/b.csv"]


@pytest.mark.parametrize("place", ["sample", "raw/sample"])
def test_a_wrong_local_file_is_an_error_and_is_kept(files, folder, tmp_path, place):
    (tmp_path / place).mkdir(parents=True)
    (tmp_path / place / "a.csv").write_text("mine")
    with pytest.raises(StudyError, match=f"{place}/a.csv has the wrong checksum"):
        obtain(files, folder, tmp_path, 5)
    assert (tmp_path / place / "a.csv").read_text() == "mine"


def test_offline_requests_nothing(server, files, folder):
    assert len(obtain(files, folder, None, 5, offline=True)["missing"]) == 2
    assert server.requests == []
