"""Real programs that tests talk to, on the loopback: a browser, a broker and the console."""

import json
import os
import shutil
import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import contextmanager

import pytest


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        (pytest.fail if os.environ.get("CI") and os.environ.get("GCHA_HAS_ROS") else pytest.skip)(f"no {names[0]}")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def until(condition, limit_s=60):
    end_s = time.monotonic() + limit_s
    while not (result := condition()):
        assert time.monotonic() < end_s, "timed out"
        time.sleep(0.02)
    return result


@contextmanager
def browser_page(*allowed):
    """The browser can resolve no name, so nothing leaves this machine. An error or another request fails the test."""
    browser = program("chromium", "chromium-browser", "google-chrome")
    rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        flags = ["--no-sandbox", "--disable-background-networking", "--no-proxy-server", rules]
        page, trouble = driver.chromium.launch(executable_path=browser, args=flags).new_page(), []
        page.set_default_timeout(90_000)
        page.on("pageerror", trouble.append)
        page.on(
            "request", lambda asked: asked.url.startswith(("data:", "blob:", *allowed)) or trouble.append(asked.url)
        )
        yield page
        assert not trouble


def fetch(port, path, body=None, token="secret", method=None):
    """The status, and the content as text or as what its JSON holds."""
    content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Authorization": f"Bearer {token}"} if token is not None else {}
    request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", content, headers, method=method)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        text = response.read().decode()
    return response.status, json.loads(text) if text and "json" in response.headers["Content-Type"] else text


class Mosquitto:
    """`port` takes anyone, and `more` adds to its configuration."""

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None

    def start(self, more=""):
        lines = f"user root\nper_listener_settings true\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n"
        (self.folder / "mosquitto.conf").write_text(lines + more)
        command = [program("mosquitto", "/usr/sbin/mosquitto"), "-c", self.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        until(self._listens)
        return self

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def publish(self, *messages, retain=False):
        """Each is a topic, and bytes or what is sent as JSON."""
        from paho.mqtt.publish import multiple

        listed = [(topic, data if isinstance(data, bytes) else json.dumps(data), 1, retain) for topic, data in messages]
        multiple(listed, "127.0.0.1", self.port)

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
