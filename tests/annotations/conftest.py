import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote, urlsplit

import pytest

import proteonb as pn
from proteonb.annotations import _download
from tests.annotations import made_up


class Handler(BaseHTTPRequestHandler):
    """Answers /KIND/... with `answers[KIND]`: bytes, or a function that gives (status, headers, bytes)."""

    def do_GET(self):
        kind = unquote(self.path.split("/")[1])
        self.server.requests.append((kind, self.path, self.headers["User-Agent"]))
        answer = self.server.answers[kind]
        status, headers, content = answer(self.path) if callable(answer) else (200, {}, answer)
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Every test here has the sources on loopback, and a cache of its own."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.answers, running.requests = made_up.files(), []
        running.base, running.cache = f"http://127.0.0.1:{running.server_port}", tmp_path / "cache"
        for kind, address in _download.ADDRESSES.items():
            parts = urlsplit(address)
            query = f"?{parts.query}" if parts.query else ""
            monkeypatch.setitem(_download.ADDRESSES, kind, f"{running.base}/{quote(kind)}{parts.path}{query}")
        monkeypatch.setenv("PROTEONB_ANNOTATIONS", str(running.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def folder(tmp_path):
    return made_up.write_files(tmp_path / "files")


@pytest.fixture
def mouse(folder):
    return pn.annotations.load("mouse", files=folder)
