"""Time a change on the planner's page, in Chromium, from the last keystroke to what is drawn.

    python benchmarks/explore_latency.py [ASSETS | DIR ...]

The arguments are those of what_if.py. Each figure is the median of five new budgets, with one try pinned.
It includes the 0.1 to 0.4 s for which the page waits for more keystrokes.
"""

import shutil
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from what_if import SIZES, TRIES, project

import gridage

PLANS = {
    "Highest risk first": "policy=highest_risk",
    "Best value": "policy=best_value",
    "Best value, in projects": "policy=best_value&group_by=feeder_id&project_cost=20000",
}
#: Types a budget, and gives the seconds until the result is drawn, and until the plan and the map are.
CHANGE = """async (budget) => {
  const began = performance.now(), field = document.querySelector("[name=budget]");
  const drawn = (id) => new Promise((done) => {
    const stop = () => requestAnimationFrame(() => done((performance.now() - began) / 1000));
    new MutationObserver(stop).observe(document.getElementById(id), { childList: true });
  });
  field.value = budget;
  field.dispatchEvent(new Event("input", { bubbles: true }));
  return Promise.all([drawn("answer"), drawn("plan")]);
}"""


def settle(page: Page) -> None:
    page.wait_for_selector("main[aria-busy=false]:not(.stale)", timeout=300_000)


def measure(folder: Path, page: Page) -> None:
    assets = gridage.load(folder).tables["asset_risk"].num_rows
    print(f"{assets:,} assets in service (goal: 1 s on the demo, 5 s at 2,000,000)")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command, began = (
        [sys.executable, "-m", "gridage", "explore", str(folder), "--port", str(port)],
        time.perf_counter(),
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout and "Open" in server.stdout.readline()
            page.goto(f"http://127.0.0.1:{port}/")
            settle(page)
            print(f"  From the command to the whole page: {time.perf_counter() - began:.1f} s")
            for label, query in PLANS.items():
                page.goto(f"http://127.0.0.1:{port}/?{query}&by=budget&budget={250 * assets}")
                settle(page)
                page.click("#pin")
                settle(page)
                times = [page.evaluate(CHANGE, (255 + 5 * more) * assets) for more in range(TRIES)]
                answer, plan = map(statistics.median, zip(*times, strict=True))
                print(f"  {label:<24} the result {answer:5.2f} s, with the plan and the map {plan:5.2f} s")
        finally:
            server.terminate()


if __name__ == "__main__":
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        for each in sys.argv[1:] or SIZES:
            with project(each) as made:
                measure(made, browser.new_page(viewport={"width": 1400, "height": 900}))
