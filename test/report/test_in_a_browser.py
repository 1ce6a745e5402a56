from pathlib import Path

import pytest
from floors import draw
from programs import browser_page

pytestmark = pytest.mark.needs("plotly")
HOSTILE = ["</script><script>window.hacked=1</script>", "<img src=x onerror=window.hacked=1>", "{{script}} %{x} &amp;"]


@pytest.fixture
def opened(gcha):
    with browser_page("file:") as page:

        def open_report(content):
            Path("<b>in.csv").write_text(content)
            assert gcha("report", "<b>in.csv", "-o", "report.html")[0] == 0
            page.goto(Path("report.html").resolve().as_uri())
            return page

        yield open_report


def test_the_report_answers_plays_and_keeps_text_as_text(opened):
    page = opened(
        "id,x,y,power_w\n" + "".join(f"{name},{100 * k},{50 * k * k},1.8\n" for k, name in enumerate(HOSTILE))
    )
    assert page.inner_text("h1") == "2 chargers keep 3 sensors alive"
    assert "<b>in.csv" in page.inner_text("body") and "Proven minimal" in page.inner_text("body")
    assert page.locator("#methods tbody tr").count() == 2
    assert "saves 1 robot" in page.locator("#what-if tr", has_text="Charging power × 1.5").inner_text()

    picture = "document.getElementById('live').toDataURL()"
    before = page.evaluate(picture)
    page.click("#play")
    page.wait_for_function("document.getElementById('time').value > 600")
    page.click("#play")
    assert page.evaluate(picture) != before
    page.select_option("#method", label="gcha")
    assert page.locator("#timeline .ytick").count() == 2

    for k, name in enumerate(HOSTILE):
        page.fill("#sensor", name)
        assert "draws 1.8 W" in page.inner_text("#about")
        assert page.evaluate("Math.min(...document.getElementById('battery').data[0].y)") >= 539
        page.evaluate(f"Plotly.Fx.hover('map', [{{curveNumber: byId('map').data.length - 2, pointNumber: {k}}}])")
        page.wait_for_function(
            "name => document.querySelector('#map .hovertext')?.textContent.includes(name)", arg=name
        )
    assert page.evaluate("window.hacked") is None


def test_a_field_that_needs_no_charger_has_a_report_too(opened):
    assert opened("id,x,y,power_w\na,1,2,0\n").inner_text("h1") == "0 chargers keep 1 sensor alive"


def test_the_report_says_where_the_day_goes_and_what_to_buy(opened):
    page = opened(
        "charger: {preset: jackal}\nhours: {open: 07:00, close: 19:00}\nsensor_defaults: {consumption_w: 0.05}\n"
        "stations: [{id: <i>a, x: 0, y: 0}, {id: b, x: 9000, y: 0}]\n"
        "sensors: [{id: a, x: 50, y: 0}, {id: b, x: 9050, y: 0}]"
    )
    assert page.inner_text("h1") == "2 chargers keep 2 sensors alive" and "Recharging" in page.inner_text("#budget")
    assert all(words in page.inner_text("#what-if") for words in ("Husky", "faster dock", "Swapping", "stronger coil"))
    assert "out of range" in page.locator("#stations tr", has_text="1 station").inner_text()
    assert "knows no working hours" in page.inner_text("#methods")
    assert page.evaluate("robotAt(plan.chargers[1], 0).at") == [9000, 0]


def test_the_report_draws_the_map_under_paths_that_go_round_its_walls(opened):
    grid = draw(Path(), "m", (10, 0, 10.2, 8))
    page = opened(f"map: {grid}\nstation: {{x: 2, y: 2}}\nsensors: [{{id: a, x: 18, y: 2, consumption_w: 0.1}}]")
    assert page.locator("#map .imagelayer image").count() == 1
    assert page.evaluate("Math.max(...plan.chargers[0].tours[0].legs[0].map((corner) => corner[1]))") > 8.2


def assert_all_shows_on_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    beyond = "[...document.querySelectorAll('td, tbody th')].filter(c => c.getBoundingClientRect().right > 360).length"
    assert page.evaluate(beyond) == 0
    label = "getComputedStyle(document.querySelector('#stations td'), '::before').content"
    assert page.evaluate(label).strip('"') == page.text_content("#stations thead th:nth-child(2)")


def test_the_report_keeps_its_sentences_apart_and_hides_no_column_on_a_phone(opened):
    page = opened("id,x,y,power_w\na,100,0,0.1\nb,0,100,0.1\n")
    assert "km No fleet of 1" in page.text_content(".card") and "km\nNo fleet" in page.inner_text(".card")
    assert_all_shows_on_a_phone(page)


def test_the_order_leads_with_the_answer_and_fits_a_phone_and_two_pages(gcha):
    Path("<b>in.yaml").write_text(
        f"stations: [{{id: '{HOSTILE[1]}', x: 0, y: 0}}]\nsensors: [{{id: a, x: 50, y: 90, consumption_w: 0.01}}]\n"
        "prices: {robot: 20000, battery_swap: 10, years: 5}"
    )
    assert gcha("size", "<b>in.yaml", "--trials", 1, "--days", 5, "--jobs", 1, "--report", "order.html")[0] == 0
    with browser_page("file:") as page:
        page.goto(Path("order.html").resolve().as_uri())
        first, second, *_ = filter(None, page.inner_text("body").splitlines())
        assert first.startswith("Robots are not worth it") and second == "Buy 1 robot, of which none is a spare."
        assert HOSTILE[1] in page.inner_text("#stations") and page.locator("img, b b").count() == 0
        assert "20,000" in page.inner_text("#ways") and page.locator("svg circle").count() == 1
        assert page.pdf(format="A4").count(b"/Type /Page\n") in (1, 2)
        assert_all_shows_on_a_phone(page)
