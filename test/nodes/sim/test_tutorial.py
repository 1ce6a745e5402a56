"""Types docs/tutorial.md. A `text` block is what the last command prints, and a `page` block what the console shows."""

import re
import shlex
import signal
import sys

from fields import ROOT
from programs import browser_page, fetch, free_port

BLOCKS = re.findall(r"```(\w+)\n(.*?)\n```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)


def test_the_tutorial_can_be_typed_from_top_to_bottom(launcher):
    # `make test` has done the set-up, and any other port than the tutorial's is only for tests that run side by side.
    assert BLOCKS[0] == ("sh", "make setup\n. .venv/env.sh")
    port = free_port()
    blocks = [(kind, text.replace("8765", str(port))) for kind, text in BLOCKS[1:]]
    (launcher.folder / "examples").symlink_to(ROOT / "examples")
    for kind, text in blocks:
        if kind == "sh":
            program, *words = shlex.split(text.replace("--speedup 600", "--speedup 6000"))
            assert program == "gcha"
            command = launcher.run([sys.executable, "-m", "gcha_ros", *words], cwd=launcher.folder)
            if words[0] != "demo":
                launcher.until(lambda command=command: command.poll() is not None, limit_s=300)
        elif kind == "text":
            launcher.until(lambda command=command, text=text: text in command.log())

    counted, charged, lost, taken_over = (text for kind, text in blocks if kind == "page")
    address = launcher.until(lambda: re.search(r"the console is at (\S+#token=(\S+))\s", command.log()))
    with browser_page(f"http://127.0.0.1:{port}/") as page:
        page.goto(address[1])
        page.locator("#summary", has_text=counted).wait_for()
        page.fill("#find", "gate")
        page.get_by_role("button", name="Charge now").click()
        page.locator("#history", has_text=charged).wait_for()
        page.locator("#alerts", has_text=lost).wait_for()
        page.locator("#history", has_text=taken_over).wait_for()
    assert all(sensor["energy_j"] > 0 for sensor in fetch(port, "/api/fleet", token=address[2])[1]["sensors"])
    command.send_signal(signal.SIGINT)
    launcher.ended(command)
    assert "Traceback" not in command.log()
