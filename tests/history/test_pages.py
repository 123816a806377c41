"""The pages of one export, dropped into the inbox as files of their own."""

import json

import pytest
from typer.testing import CliRunner

from gridage.cache.cache import CACHE
from gridage.cli.main import app
from support.nights import night


def page(*days, **envelope):
    records = [{"Incident ID": f"K{day}", "Start": f"2024-03-{day} 10:00", "Minutes": 60} for day in days]
    return json.dumps({"features": [{"attributes": one | {"Customers": 5}} for one in records]} | envelope)


def outcome(project):
    """The outages that count, and the files that are held back."""
    done = night(project)
    files = done.tables["source_files"]
    assert not done.messages("file_incomplete")
    return len(done.records.outages), files["source_file"][files["status"] == "held_back"].tolist()


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 1, 2)])
def test_pages_wait_for_each_other_from_run_to_run(project, order):
    project.put("outages/old.json", page(10))
    waiting = []
    for number in order:
        project.put(f"outages/page{number}.json", page(10 + number, exceededTransferLimit=number < 3))
        waiting.append(outcome(project))
    assert waiting[1][1][0] == "outages/page1.json"
    assert waiting[2] == outcome(project) == (4, [])
    project.clear(CACHE)
    assert outcome(project) == (4, [])


def test_a_cut_month_is_not_made_whole_by_the_next_but_counted_pages_may_have_any_number(project):
    project.put("outages/month-01.json", page(11, 12, exceededTransferLimit=True))
    project.put("outages/month-02.json", page(13))
    project.put("outages/oms_7.json", page(14, 15, totalCount=3))
    project.put("outages/oms_8.json", page(16, totalCount=3))
    assert outcome(project) == (4, ["outages/month-01.json"])


def test_a_page_that_has_left_the_inbox_does_not_end_a_later_export(project):
    project.put("outages/page1.json", page(11, exceededTransferLimit=True))
    last = project.put("outages/page2.json", page(12))
    assert outcome(project) == (2, [])
    last.unlink()
    project.put("outages/page1.json", page(13, exceededTransferLimit=True))
    assert outcome(project) == (2, ["outages/page1.json"])


def test_an_asset_that_moves_to_the_next_page_stays_in_service(project):
    for pages in (([1, 2], [3]), ([0, 1], [2, 3])):
        for number, ids in enumerate(pages, 1):
            rows = [{"asset_id": f"A{one}", "asset_class": "pole", "installed_on": 1990} for one in ids]
            rows += [rows[0] | {"asset_id": f"B{number}-{one}"} for one in range(30)]
            project.put(f"assets/page{number}.json", json.dumps({"rows": rows, "has_more": number == 1}))
        project.put("outages/old.json", page(10))
        assets = night(project).records.assets
    assert (len(assets), assets["retired_on"].notna().sum()) == (64, 0)


def test_add_takes_a_page_together_with_the_others(project, tmp_path_factory):
    downloads = tmp_path_factory.mktemp("downloads")
    for number in (1, 2):
        content = page(10 + number, exceededTransferLimit=number < 2).replace("Minutes", "Duration")
        (downloads / f"page{number}.json").write_text(content)
    done = CliRunner().invoke(app, ["add", str(project.folder), str(downloads / "page1.json")], input="1\n\n")
    assert "Outages: 2 " in done.stdout
    assert outcome(project) == (2, [])
