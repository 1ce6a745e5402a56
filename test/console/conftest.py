import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from console_site import Site

from gcha_ros.console import webhook


@pytest.fixture
def site(tmp_path):
    yield (site := Site(tmp_path))
    site.server.close()


@pytest.fixture
def hook(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.statuses.pop(0) if server.statuses else 200)
            self.end_headers()

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.heard, server.statuses, server.url = [], [], f"http://127.0.0.1:{server.server_port}/key"
    monkeypatch.setattr(webhook, "WAITS_S", (0, 0.01, 0.01))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
