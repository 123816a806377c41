"""The page in Chromium."""

import io
from datetime import datetime
from itertools import combinations

import pytest
from pypdf import PdfReader

from support.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Opens a run's report. Any console message, error, dialog or other request fails the test."""
    faults, contexts = [], []

    def open_report(result, width=1280, **options):
        address = (result.output / "report.html").as_uri()
        contexts.append(
            browser.new_context(viewport={"width": width, "height": 800}, offline=True, **options)
        )
        page = contexts[-1].new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert not faults


@pytest.mark.parametrize(
    ("run", "width"), [("simulated", 390), ("simulated", 820), ("awkward", 390), ("tiny", 390)]
)
def test_it_opens_offline_and_every_table_fits_a_phone_and_a_tablet(run, width, request, visit):
    page = visit(request.getfixturevalue(run), width=width)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    page.evaluate("new Promise(done => setTimeout(() => requestAnimationFrame(done), 0))")
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator(".large .plot .line path").last.bounding_box()["width"] > 50
    too_wide = (
        "[...document.querySelectorAll('nav .sheet, .scroll')].filter(e => e.scrollWidth > e.clientWidth + 1)"
    )
    assert page.evaluate(f"{too_wide}.map(each => each.innerText.slice(0, 80))") == []


def test_values_show_on_hover_touch_and_keys(simulated, visit):
    last = simulated.tables["forecast"].to_pylist()[9]
    expected = f"{last['saidi']:.0f} ({last['saidi_p10']:.3g}"
    for touch in (False, True):
        page = visit(simulated, has_touch=touch)
        plot = page.locator(".large .plot")
        (plot.tap if touch else plot.hover)(position={"x": plot.bounding_box()["width"] - 3, "y": 50})
        assert "2035" in page.inner_text(".tip")
        assert expected in page.inner_text(".tip")
    plot.press("ArrowLeft")
    assert "2034" in page.inner_text(".tip")


def test_a_scenario_s_name_stays_text_on_hover(awkward, visit, hostile):
    page = visit(awkward)
    page.locator(".large .plot").hover()
    assert hostile["scenario"] in page.inner_text(".tip")
    assert page.title().startswith(hostile["network"])


@pytest.mark.parametrize("scripts", [True, False])
def test_folded_charts_are_printed(simulated, visit, scripts):
    page = visit(simulated, java_script_enabled=scripts)
    last = page.locator("details figure").last
    assert not last.is_visible()
    if scripts:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert last.is_visible()
    else:
        height = page.locator("#assets").bounding_box()["height"]
        page.emulate_media(media="print")
        assert page.locator("#assets").bounding_box()["height"] > height


def test_every_chart_gives_its_values(simulated, visit):
    page = visit(simulated)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    silent = page.evaluate(
        """[...document.querySelectorAll('.plot')].filter(plot => {
            const box = plot.getBoundingClientRect(), clientX = box.left + box.width / 2;
            plot.dispatchEvent(new PointerEvent('pointermove', {bubbles: true, clientX}));
            return !/\\d/.test(plot.querySelector('.tip b')?.textContent ?? '');
        }).map(plot => plot.closest('figure').dataset.name)"""
    )
    assert page.locator(".plot").count() > 40
    assert silent == []


def test_a_table_sorts_by_number_and_by_date(simulated, visit):
    page = visit(simulated)
    page.click("nav a[href='#history']")
    days = sorted(simulated.tables["major_event_days"].to_pylist(), key=lambda row: -row["saidi"])[:8]
    grid = page.locator(".grid", has_text="The worst major event days")
    grid.get_by_role("button", name="Failures").press("Enter")
    shown = grid.locator("td:nth-child(2)").all_inner_texts()
    assert list(map(int, shown)) == sorted((row["failures"] for row in days), reverse=True)
    grid.get_by_role("button", name="Day").click()
    shown = [
        datetime.strptime(text, "%d\xa0%b\xa0%Y").date() for text in grid.locator("td.w").all_inner_texts()
    ]
    assert shown == sorted(row["day"] for row in days)


def test_long_scenario_names_do_not_overprint(crowded, visit):
    page = visit(crowded)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for labels in (page.locator(".large .end"), page.locator(".plot .tag-name")):
        boxes = [label.bounding_box() for label in labels.all()]
        assert len(set(labels.all_text_contents())) == len(boxes) > 1
        for one, other in combinations(boxes, 2):
            assert any(
                one[start] + one[size] <= other[start] or other[start] + other[size] <= one[start]
                for start, size in (("x", "width"), ("y", "height"))
            )


@pytest.mark.parametrize(("run", "scenarios"), [("gappy_result", 1), ("crowded", 9)])
def test_the_first_screen_has_every_scenario_the_chart_and_how_far_to_trust_them(
    run, scenarios, request, visit
):
    result = request.getfixturevalue(run)
    page = visit(result)
    trust = page.locator(".said", has_text="How far to trust it")
    for part in (page.locator("h1"), page.locator(".opening table"), page.locator(".opening .chart"), trust):
        box = part.bounding_box()
        assert box["y"] + box["height"] <= 800 and box["x"] + box["width"] <= 1280
    assert page.locator(".opening .plot .band").count() == 1
    rows = [row.locator("td").all_inner_texts() for row in page.locator(".opening tbody tr").all()]
    assert len(rows) == scenarios
    for cells, summary in zip(rows[1:], result.tables["scenario_summary"].to_pylist()[1:], strict=True):
        _, cost, saidi, avoided, value = (cell.replace("\xa0", " ") for cell in cells)
        assert " in 2026 to " in cost and " to " in avoided
        assert float(saidi.split()[0]) == pytest.approx(summary["last_year_saidi"], rel=0.005)
        amount = float(value[1:].split()[0].replace(",", "")) * (1e6 if "million" in value else 1)
        assert amount * (-1 if value[0] == "−" else 1) == pytest.approx(summary["whole_life_npv"], rel=0.05)


def test_on_a_small_laptop_the_scenarios_stay_a_table_and_no_menu_covers_a_heading(crowded, visit):
    page = visit(crowded, width=1024)
    assert page.locator(".opening .cards").count() == 0
    table = page.locator(".opening table").bounding_box()
    assert table["y"] + table["height"] <= 768
    page.click("nav a[href='#budget']")
    menu = page.locator("nav").bounding_box()
    assert menu["y"] + menu["height"] <= page.locator("#budget h2").bounding_box()["y"]


def test_a_link_opens_its_section(simulated, visit):
    page = visit(simulated)
    for anchor in ("history", "warning-unmatched_causes"):
        inside = page.locator(f"#{anchor} p").first
        assert not inside.is_visible()
        page.goto(f"{page.url.partition('#')[0]}#{anchor}")
        inside.wait_for()
        page.reload()
        assert inside.is_visible()


def test_a_printed_table_repeats_its_headings(crowded, visit):
    page = visit(crowded)
    page.evaluate(
        """const grids = [...document.querySelectorAll('.grid')];
        document.body.replaceChildren(grids.find(grid => grid.querySelectorAll('tr').length > 80))"""
    )
    pages = [sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]
    assert len(pages) > 1
    assert all("Renewal cost" in " ".join(text.split()) for text in pages)


@pytest.mark.parametrize("run", ["simulated", "crowded"])
def test_the_main_path_is_read_in_ten_minutes(run, request, visit):
    """At 200 words a minute. Every number counts as a word, and the ticks of the axes do not."""
    page = visit(request.getfixturevalue(run))
    page.evaluate("document.querySelectorAll('.plot svg').forEach(plot => plot.remove())")
    assert len(page.inner_text("main").split()) < 2000
