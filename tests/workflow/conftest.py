import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Handler(BaseHTTPRequestHandler):
    """Serves the server's `body`, with each of its `first_faults` in turn and then with its `fault`."""

    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        fault = server.first_faults.pop(0) if server.first_faults else server.fault
        if fault and fault[:3].isdigit():
            status, _, wait = fault.partition(" ")
            self.send_response(int(status))
            if wait:
                self.send_header("Retry-After", wait)
            return self.end_headers()
        if fault == "dropped":
            return
        if fault == "silent":
            return server.closing.wait(20)
        if fault == "slow":
            server.closing.wait(0.6)
        self.send_response(200)
        if fault == "login":
            self.end_headers()
            return self.wfile.write(b"\n<!DOCTYPE html><title>Sign in</title>")
        self.send_header("Content-Length", str(len(server.body)))
        self.end_headers()
        if fault == "stalled":
            return server.closing.wait(20)
        self.wfile.write({"short": server.body[:10], "changed": server.body[::-1]}.get(fault, server.body))

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.fault, server.requests = b"year,value\n" + b"2000,1\n" * 500, None, []
        server.first_faults = []
        server.url, server.closing = f"http://127.0.0.1:{server.server_port}", threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()
