"""The planner's page in Chromium. Any console message, dialog or outside request fails the test."""

import re
import tomllib

import pandas as pd
import pytest
from playwright.sync_api import expect

import gridage
from gridage.report.wording import chance
from gridage.schemas.numbers import brief
from support.browser import chromium
from support.projects import Project

BY_RISK = "policy=highest_risk&by=budget&budget=200k"
#: The fields that something else covers when the keyboard reaches them.
COVERED_FIELDS = """[...document.querySelectorAll("#form [name]")].filter((field) => {
  field.focus();
  const { x, y, width, height } = field.getBoundingClientRect();
  const seen = document.elementFromPoint(x + width / 2, y + Math.min(height / 2, 15));
  return document.activeElement === field && seen !== field;
}).map((field) => field.name)"""
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=60_000)
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, serve):
    faults, contexts = [], []

    def open_page(project, query="", width=1400, height=900, **options):
        address = serve(project)
        contexts.append(browser.new_context(viewport={"width": width, "height": height}, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on(
            "request", lambda request: request.url.startswith(f"{address}/") or faults.append(request.url)
        )
        page.goto(f"{address}/?{query}")
        return settled(page)

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def settled(page):
    page.wait_for_selector('main[aria-busy="false"]')
    return page


def headline(page):
    return settled(page).locator(".tiles b").first.inner_text()


def last_saidi(forecast):
    return f"{brief(forecast['saidi'].iloc[-1])}\xa0minutes"


def test_tries_are_pinned_kept_in_the_address_saved_and_published_alike(copy, visit):
    study, page = gridage.load(copy.folder), visit(copy, BY_RISK)
    assert headline(page) == last_saidi(study.forecast(policy="highest_risk", budget=2e5).table("forecast"))
    page.get_by_role("button", name="Pin").click()

    page.get_by_label("Which assets to renew").select_option("best_value")
    for title in ("Budgets by year", "Limits", "Areas", "Other measures", "Measure 1"):
        page.locator("summary", has_text=title).first.click()
    first, _, third, *_ = study.work_years
    page.fill(f"[name='budget.{third}']", "0.4m")
    page.fill("[name=min_age]", "30")
    for region in ("East", "West"):
        page.check(f"[name='where.region'][value={region}]")
    page.fill("[name='measures.0.name']", "trees")
    page.fill("[name='measures.0.causes']", "*tree*")
    page.fill("[name='measures.0.failures']", "60")
    page.check("[name='measures.0.where.region'][value=East]")
    page.fill("[name='measures.0.to_year']", str(third))
    page.fill("#name", "mine")
    keys = {"policy": "best_value", "budget": {first: 2e5, third: 4e5}, "min_age": 30}
    keys |= {
        "where": {"region": ["East", "West"]},
        "measures": [
            {
                "name": "trees",
                "causes": ["*tree*"],
                "failures": 0.6,
                "where": {"region": ["East"]},
                "to_year": third,
            }
        ],
    }
    expected = study.forecast(name="mine", **keys)
    assert headline(page) == last_saidi(expected.table("forecast"))
    assert f"trees where region is East until the end of {third}" in page.locator(".lead").inner_text()
    side_by_side, by_target = page.locator("#answer tbody").all()
    assert side_by_side.locator("tr").count() == 2
    for target, highest in expected.table("target_outlook").groupby("target")["chance_missed"].max().items():
        row = by_target.locator("tr", has_text=re.compile(rf"^\s*{target}"))
        expect(row.locator("td").nth(-2)).to_contain_text(chance(highest))
    assert set(page.locator(".end span").all_inner_texts()) == {"No renewal", "Mine", "Try 1"}

    shown = page.locator("main").inner_text()
    page.reload()
    assert settled(page).locator("main").inner_text() == shown
    assert page.input_value("[name='measures.0.failures']") == "60"

    settings = (copy.folder / "gridage.toml").read_text()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_contain_text("is saved")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#name-fault")).to_contain_text("already")
    assert (copy.folder / "gridage.toml").read_text().startswith(settings)
    run = copy.run()
    for name in ("forecast", "scenario_summary", "renewal_plan"):
        published = run.tables[name].to_pandas().query("scenario == 'mine'").reset_index(drop=True)
        pd.testing.assert_frame_equal(
            *(each.drop(columns="run_id", errors="ignore") for each in (published, expected.table(name)))
        )
    page.reload()
    expect(page.locator("header")).to_contain_text(run.run_id)


def test_a_run_that_publishes_while_the_page_is_open_and_moves_the_first_year(tmp_path, visit):
    config = "[network]\ncustomers = 1000\n[forecast]\nyears = 4\n[classes.pole]\nrenewal_cost = 100\n"
    project = Project(tmp_path, config)
    ids = [f"P{number}" for number in range(200)]
    assets = pd.DataFrame({"asset_id": ids, "asset_class": "pole"})
    project.put(
        "assets/a.csv",
        assets.assign(installed_on=pd.date_range("1950", periods=200, freq="61D")).to_csv(index=False),
    )
    starts = pd.date_range("2019-01-02 10:00", "2023-12-31", freq="11D")
    outages = pd.DataFrame(
        {"asset_id": ids[: len(starts)], "started_at": starts, "duration_minutes": 60, "customers": 5}
    )
    project.put("outages/a.csv", outages[starts.year < 2023].to_csv(index=False))
    old = project.run().run_id

    def downloaded(page):
        with page.expect_download() as download:
            settled(page).get_by_role("link", name="Download").click()
        plan = pd.read_csv(download.value.path())
        [run_id] = plan["run_id"].unique()
        assert run_id in download.value.suggested_filename and run_id in page.locator("header").inner_text()
        return run_id, plan.groupby("year")["cost"].sum().to_dict()

    page = visit(project, "policy=oldest_first&by=budget&budget=100&budget.2024=200&budget.2025=500")
    page.get_by_role("button", name="Pin").click()
    before = settled(page).locator(".tiles").inner_text()
    project.put("outages/b.csv", outages[starts.year == 2023].assign(customers=9).to_csv(index=False))
    new = project.run().run_id
    expect(page.locator("#newer")).to_contain_text(new)
    other = page.context.new_page()
    other.goto(page.url)
    expect(other.locator("header")).to_contain_text(new)
    other.close()

    page.fill("#name", "mine")
    assert settled(page).locator(".tiles").inner_text() == before
    assert downloaded(page) == (old, {2023: 100, 2024: 200, 2025: 500, 2026: 500})
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_contain_text("is saved")

    page.get_by_role("button", name="Switch to it").click()
    expect(page.locator("header")).to_contain_text(new)
    spent = {2024: 200, 2025: 500, 2026: 500, 2027: 500}
    assert downloaded(page) == (new, spent)
    assert (page.input_value("[name=budget]"), page.input_value("[name='budget.2025']")) == ("200", "500")
    assert page.locator(".fault:visible, #newer:visible").count() == 0
    page.fill("[name=budget]", "300")
    assert downloaded(page) == (new, spent | {2024: 300})
    saved = gridage.load(tmp_path).forecast(
        **tomllib.loads((tmp_path / "gridage.toml").read_text())["scenarios"][0]
    )
    assert saved.table("yearly_budgets").set_index("year")["budget"].to_dict() == spent


def test_devices_are_tried_and_a_card_leads_to_its_feeder(tmp_path, visit):
    """One feeder runs north through ten spans, each with ten customers, and a second runs east."""
    rows = [{"asset_id": "CB", "asset_class": "breaker", "device": "breaker", "feeder_id": "North"}]
    for feeder, north, east in (("North", 0.01, 0), ("East", 0, 0.01)):
        for n in range(10):
            place = {"latitude": 50 + north * (n + 1), "longitude": 9 + east * (n + 1), "feeder_id": feeder}
            parent = f"{feeder}{n - 1}" if n else "CB"
            rows.append({"asset_id": f"{feeder}{n}", "asset_class": "span", "parent_id": parent} | place)
    assets = pd.DataFrame(rows).fillna({"latitude": 50, "longitude": 9})
    assets["installed_on"] = pd.date_range("1950-03-04", periods=21, freq="400D")
    assets["connected_customers"] = [0] + [10] * 20
    starts = pd.date_range("2021-01-05 10:00", periods=60, freq="18D")
    outages = pd.DataFrame({"asset_id": [*assets["asset_id"][1:]] * 3, "started_at": starts})
    project = Project(
        tmp_path,
        "[forecast]\nvalue_per_customer_minute = 1\n"
        "[classes.span]\nrenewal_cost = 100\non_failure = 'repair'\n",
    )
    project.put("assets/a.csv", assets.to_csv(index=False))
    project.put("outages/a.csv", outages.assign(duration_minutes=60, customers=200).to_csv(index=False))
    project.run()
    page = visit(project, "policy=oldest_first&by=budget&budget=100")
    for title in ("New devices", "Devices 1"):
        page.locator("summary", has_text=title).first.click()
    page.get_by_label("What to fit").first.select_option("recloser")
    page.fill("[name='devices.0.yearly_cost']", "7")
    page.fill("[name='devices.0.at']", "North55")
    expect(page.locator("[data-name='devices.0.at'] .fault")).to_contain_text("Did you mean North5?")
    page.fill("[name='devices.0.at']", "North5")
    devices = [{"device": "recloser", "at": ["North5"], "yearly_cost": 7}]
    expected = gridage.load(tmp_path).forecast(policy="oldest_first", budget=100, devices=devices)
    assert headline(page) == last_saidi(expected.table("forecast"))
    expect(page.locator(".tiles")).to_contain_text(re.compile(r"Then 7(\.0+)? a year until 20"))

    page.locator("#plan td .link").first.click()
    for words in (r"Customers it cuts off\s*200", r"The device that opens\s*CB", "goes by age"):
        expect(page.get_by_role("dialog")).to_contain_text(re.compile(words))
    page.get_by_role("dialog").get_by_role("button", name="North").click()
    expect(page.locator(".overview")).to_be_visible()
    assert page.locator(".near .feeder").get_attribute("d").count("M") == 10
    assert page.locator(".near .device text").all_text_contents() == ["B", "R"]
    page.get_by_label("Feeder", exact=True).last.fill("East")
    page.locator(".near ellipse", has_text="East9").click()
    expect(page.get_by_role("dialog")).to_contain_text("no work on it")


def test_the_plan_is_sorted_filtered_downloaded_and_opened_by_keyboard(finished, visit):
    study, page = gridage.load(finished[0].folder), visit(finished[0], BY_RISK)
    plan = study.forecast(policy="highest_risk", budget=2e5).table("renewal_plan")
    assert page.locator(".map > svg circle").count() == len(plan)
    page.get_by_label("Find in the plan").fill("OVERHEAD")
    settled(page).locator("#sort-cost").press("Enter")
    lines = plan.query("asset_class == 'overhead_line'").sort_values("cost", ascending=False, kind="stable")
    expect(page.locator("#plan td .link")).to_have_text(lines["asset_id"].head(15).tolist())
    assert settled(page).evaluate("document.activeElement.id") == "sort-cost"
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").press("Enter")
    saved = pd.read_csv(download.value.path())
    assert saved["asset_id"].tolist() == lines["asset_id"].tolist()
    assert saved["cost"].sum() == pytest.approx(lines["cost"].sum())

    page.locator("#plan td .link").first.press("Enter")
    first = lines.iloc[0]
    failures = study.table("outages").query("counted and asset_key == @first.asset_key")
    for words in (first["asset_id"], "Age in", "Condition", f"in {first['year']}, at rank", first["reason"]):
        expect(page.get_by_role("dialog")).to_contain_text(words)
    assert page.locator("#card tbody tr").count() == len(failures)
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()


def test_a_bad_entry_gets_its_message_beside_the_field(finished, visit):
    page = visit(
        finished[0],
        f"{BY_RISK}&min_age=25&measures.2.name=m&measures.2.failures=50&other=growth%3D0",
        1024,
        768,
    )
    good = headline(page)
    expect(page.locator("#plan .grid")).to_have_class("grid")  # Still a table, and no list of cards.
    for name, text, words in (
        ("budget", "2,5m", "not a number"),
        ("measures.2.from_year", "2027.5", "whole number"),
        ("measures.2.from_year", "2999", "after the last forecast year"),
        ("measures.2.failures", "1500", "at most 1000 %"),
        ("other", "growt = 1", "Did you mean growth"),
    ):
        field, before = page.locator(f"[data-name='{name}']"), page.input_value(f"[name='{name}']")
        page.fill(f"[name='{name}']", text)
        expect(field.locator(".fault")).to_contain_text(words)
        expect(field.locator(".fault")).to_be_in_viewport(ratio=0.99)
        page.fill("[name=min_age]", "25.0")
        expect(settled(page).locator("#trouble")).to_contain_text(words)
        expect(page.locator("#trouble")).to_be_in_viewport()
        expect(field.locator(".fault")).to_contain_text(words)
        expect(page.locator("[aria-invalid=true]")).to_have_count(1)
        expect(page.locator("main")).to_have_class("stale")
        page.fill(f"[name='{name}']", before)
        assert headline(page) == good
        expect(page.locator(".fault:visible")).to_have_count(0)
    page.fill("[name='measures.2.causes']", "*wind*, *ligtning*")
    expect(page.locator(".caution:visible")).to_contain_text('"*ligtning*". Did you mean "*lightning*"?')
    expect(page.locator("#answer .alert").first).to_contain_text("misspelt")
    assert page.evaluate(COVERED_FIELDS) == []


def test_targets_are_drawn_and_one_out_of_reach_is_said_to_be(finished, visit):
    page = visit(finished[0], BY_RISK)
    outlook = (
        gridage.load(finished[0].folder).forecast(policy="highest_risk", budget=2e5).table("target_outlook")
    )
    assert page.locator(".tiles b").last.inner_text() == chance(outlook["chance_missed"].max())
    assert page.locator(".chart[data-name^=target]").count() == outlook["target"].nunique() > 0
    page.get_by_label("How much").select_option("target_saidi")
    page.fill("[name=target_saidi]", "0.5")
    assert headline(page) == "Out of reach"
    expect(page.locator("#plan")).to_contain_text("renews no asset")


def test_it_opens_on_a_saved_scenario_and_fits_a_phone_and_a_tablet(finished, visit):
    page = visit(finished[0], width=390, has_touch=True)
    expect(page.locator("#start option:checked")).to_have_text(finished[1].config.scenarios[-1].name)
    page.fill("[name=budget]", "77k")
    expect(page.locator("#start option:checked")).to_have_text("Choose one")
    settled(page).get_by_role("button", name="Pin").tap()
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for width in (390, 820):
        page.set_viewport_size({"width": width, "height": 900})
        assert settled(page).evaluate("document.documentElement.scrollWidth") == width
        expect(page.locator("#status")).to_contain_text(headline(page))
        expect(page.locator("#status")).to_be_in_viewport()


def test_users_text_stays_text(tmp_path, visit):
    project = Project(tmp_path, f"[network]\nname = '{MARKUP}'\ncustomers = 100\n")
    ids = [f'=1+"{MARKUP}{n}' for n in range(40)]
    labels = {"asset_class": MARKUP, "region": [f"'{MARKUP}", f'"{MARKUP}'] * 20}
    assets = pd.DataFrame(
        {"asset_id": ids, "installed_on": "1970-05-17", "latitude": 50, "longitude": 9} | labels
    )
    starts = pd.date_range("2021-01-05 10:00", periods=40, freq="27D")
    outages = pd.DataFrame({"asset_id": ids, "started_at": starts, "duration_minutes": 60, "customers": 5})
    project.put("assets/register.csv", assets.to_csv(index=False))
    project.put("outages/log.csv", outages.assign(cause=MARKUP).to_csv(index=False))
    project.run()
    page = visit(project, f"policy=oldest_first&by=share&share=20&name={MARKUP}")
    page.get_by_role("button", name="Pin").click()
    with page.expect_download() as download:
        settled(page).get_by_role("link", name="Download").click()
    assert pd.read_csv(download.value.path())["asset_id"].str.startswith("'=").all()
    page.locator("#plan td .link").first.click()
    expect(page.locator("#card tbody")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
