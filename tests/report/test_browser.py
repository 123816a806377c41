"""The page in Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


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


@pytest.mark.parametrize("run", ["simulated", "awkward", "tiny"])
def test_it_opens_offline_and_fits_a_phone(run, request, visit):
    page = visit(request.getfixturevalue(run), width=390)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator(".large .plot .line path").last.bounding_box()["width"] > 50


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
