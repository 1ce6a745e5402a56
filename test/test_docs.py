import re
import shlex
from pathlib import Path

import pytest
from fields import ROOT

import gcha_ros

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    ("page", "example"),
    [("command-line.md", "size_a_fleet.py"), ("ros.md", "gateway.py"), ("buying.md", "orchard.csv")],
)
def test_the_examples_shown_are_the_ones_that_are_tested(page, example):
    assert (ROOT / "examples" / example).read_text("utf-8") in (ROOT / "docs" / page).read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_lead_to_a_heading(page):
    for file, section in re.findall(r"\]\(([\w./-]*)#([^)]+)\)", page.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text("utf-8"), re.M)
        assert section in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("page", "fleet"), [("files.md", 1), ("site.md", 2), ("cells.md", 1)])
def test_the_scenario_shown_plans(tmp_path, page, fleet):
    (tmp_path / "shown.yaml").write_text(
        re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[1]
    )
    assert gcha_ros.plan(gcha_ros.load(tmp_path / "shown.yaml")).fleet_size <= fleet


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []


def test_the_buyers_page_can_be_typed_along_with(gcha):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/buying.md").read_text("utf-8"), re.S)
    said = ""
    for kind, text in blocks:
        if kind in ("csv", "yaml"):
            Path({"csv": "orchard.csv", "yaml": "prices.yaml"}[kind]).write_text(text)
        for line in text.splitlines() if kind == "sh" else ():
            fewer = ["--trials", 2, "--jobs", 1, "--effort", 0.05] if line.startswith("gcha size") else []
            status, said = gcha(*shlex.split(line)[1:], *fewer)
            assert status == 0
        assert kind != "text" or text.strip() in said
    assert Path("order.html").is_file()
