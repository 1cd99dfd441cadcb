"""Downloading one file: patient with a busy server, quick to give up without a network."""

import os
import re
import socket
import ssl
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from studies.common.job import StudyError, partial_name

if TYPE_CHECKING:
    import requests

#: Seconds before each further try, unless the server asks for longer.
BACK_OFF = (0.5, 1.0, 2.0, 4.0)

#: A Retry-After beyond this many seconds is better spent on the rest of the workflow.
LONGEST_WAIT = 120

#: Request timeout, rate limit, and the server errors that may pass.
PASSING_STATUSES = frozenset({408, 429, 500, 502, 503, 504})

#: The start of an HTML document, which no data file has.
WEB_PAGE = re.compile(rb"\W*<(!doctype html|html)", re.IGNORECASE)


class Unreachable(Exception):
    """The server gave no file, for the cause in the message."""


class _Passing(Unreachable):
    """A failure that another try may not meet, after at least ``wait`` seconds."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class _Silent(_Passing):
    """The server took the connection, and then kept us waiting."""


class _CutShort(_Passing):
    """The file began to arrive, and broke off."""


def download(url: str, sha256: str, target: Path, timeout: float) -> None:
    """Download one file. Nothing is left at ``target`` unless it is whole and correct.

    A server that is silent for ``timeout`` seconds gets one more try, with twice the time. A failure to
    connect at all gets none.
    """
    patience = timeout
    for tries, pause in enumerate([*BACK_OFF, None], start=1):
        try:
            return _try(url, sha256, target, patience)
        except _Passing as failure:
            silent = isinstance(failure, _Silent)
            if failure.wait > LONGEST_WAIT:
                raise Unreachable(f"{failure}, and asks for a wait of {failure.wait:.0f} s") from None
            if pause is None and isinstance(failure, _CutShort):
                raise StudyError(
                    f"The download of {url} was cut short, in {tries} tries. Nothing was kept; run again."
                ) from None
            if pause is None or (silent and patience > timeout):
                raise Unreachable(f"{failure}, in {tries} tries") from None
            patience *= 2 if silent else 1
            time.sleep(max(pause, failure.wait))


def _try(url: str, sha256: str, target: Path, patience: float) -> None:
    import pooch
    import requests

    answers: list[requests.Response] = []
    # Connecting takes a live host no time, so it gets half as long as answering.
    downloader = pooch.HTTPDownloader(
        timeout=(patience / 2, patience),
        chunk_size=2**16,
        hooks={"response": lambda response, **_: answers.append(response)},
    )
    partial = partial_name(target)
    try:
        downloader(url, str(partial), None)
        if pooch.file_hash(str(partial)) == sha256:
            return os.replace(partial, target)
        if "html" in answers[-1].headers.get("Content-Type", "") or WEB_PAGE.match(partial.read_bytes()):
            raise Unreachable("the server answered with a web page, such as a network's login page")
        raise StudyError(
            f"The download of {url} has the wrong checksum (expected SHA-256 {sha256}): it was cut short "
            "or has changed. Nothing was kept; run again, or fetch the file by hand."
        )
    except requests.RequestException as error:
        raise _diagnosis(error, patience) from None
    except OSError:
        for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
            if (bundle := os.environ.get(name)) and not answers and not Path(bundle).exists():
                raise Unreachable(f"{name} names {bundle}, which does not exist") from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def _diagnosis(error: "requests.RequestException", patience: float) -> Unreachable:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and (response := error.response) is not None:
        cause = f"the server answered {response.status_code} {response.reason}"
        passing = response.status_code in PASSING_STATUSES
        return _Passing(cause, _retry_after(response)) if passing else Unreachable(cause)
    *_, root = _causes(error)
    detail = getattr(root, "strerror", None) or str(root)
    if isinstance(root, ssl.SSLCertVerificationError):
        return Unreachable(
            f"the server's certificate failed verification: {root.verify_message}; "
            "REQUESTS_CA_BUNDLE names a file of certificates to trust"
        )
    if isinstance(error, exceptions.ProxyError):
        return Unreachable(f"no connection through the proxy: {detail}")
    if isinstance(error, exceptions.ConnectTimeout):
        return Unreachable(f"no connection in {patience / 2:g} s")
    if isinstance(root, TimeoutError):
        return _Silent(f"no answer in {patience:g} s")
    if isinstance(error, exceptions.ChunkedEncodingError):
        return _CutShort("the download was cut short")
    if isinstance(root, ConnectionResetError | ConnectionAbortedError | ssl.SSLEOFError):
        return _Passing("the server dropped the connection")
    if isinstance(root, ssl.SSLError):
        return Unreachable(f"TLS failed: {root.reason or detail}")
    if isinstance(root, socket.gaierror):
        return Unreachable("no connection: the host's name could not be resolved")
    return Unreachable(
        f"no connection: {detail}" if isinstance(error, exceptions.ConnectionError) else detail
    )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error, then what raised it, down to the operating system's."""
    while error is not None:
        yield error
        wrapped = (part for part in error.args if isinstance(part, BaseException))
        error = error.__cause__ or next(wrapped, None) or error.__context__


def _retry_after(response: "requests.Response") -> float:
    """The wait that the server asks for, given in seconds or as a date."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0
