"""Whom the page's server answers, and from which run."""

import httpx
import pytest

from gridage.explore.server import listen
from gridage.schemas.errors import GridageError
from support.commands import invoke

PLAN = "policy=oldest_first&by=share&share=1&name=mine"


def ask(address, method="GET", **headers):
    return httpx.request(method, address, headers=headers, trust_env=False, timeout=120)


def test_other_hosts_and_origins_are_refused(copy, serve):
    address, settings = serve(copy), (copy.folder / "gridage.toml").read_text()
    for headers in (
        {"host": "elsewhere.example"},
        {"origin": "http://elsewhere.example"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ):
        assert ask(f"{address}/plan.csv?{PLAN}", **headers).status_code == 403
        assert ask(f"{address}/save?{PLAN}", "POST", **headers).status_code == 403
    assert ask(f"{address}/save?{PLAN}").status_code == 405
    assert (copy.folder / "gridage.toml").read_text() == settings
    assert ask(f"{address}/?{PLAN}", origin=address).status_code == 200


def test_it_listens_on_loopback_and_names_a_port_that_is_taken(finished):
    with listen(0) as taken:
        host, port = taken.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(GridageError, match=f"Port {port} cannot be used.*--port"):
            invoke("explore", finished[0].folder, "--port", port)


def test_a_try_named_no_renewal_does_not_take_the_place_of_no_renewal(finished, serve):
    html = ask(f"{serve(finished[0])}/answer?{PLAN.replace('mine', 'no_renewal')}").json()["html"]
    assert "No renewal" in html and "no_renewal (tried)" in html


def test_a_request_for_a_run_that_is_not_open_gets_no_figure_of_another(finished, serve):
    answer = ask(f"{serve(finished[0])}/plan.csv?{PLAN}&run=20200101-000000-abcd")
    assert answer.status_code == 400 and "Reload the page" in answer.text
