"""`gridage run` and `gridage demo`."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from gridage.cli.terminal import NEEDS_ATTENTION, ProjectFolder, console, say
from gridage.flows.runner import Progress
from gridage.schemas.errors import GridageError
from gridage.schemas.text import printable

#: Marks a folder that `gridage demo` wrote, and so may run again.
DEMO_MARK = ".gridage-demo"
#: The simulated utility files this scenario at the end of this year, and then lives on for two years.
FILED_SCENARIO = "value_in_projects"
FILING_YEAR = 2023


class TerminalProgress(Progress):
    """A spinner on a terminal, and a line for each step in a log."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._under_way: list[str] = []
        self._spinner = console(stderr=True).status("")

    @contextmanager
    def working(self, name: str) -> Iterator[None]:
        """Show the spinner, with the step that has been under way the longest."""
        self._show(partial(self._under_way.append, name))
        try:
            yield
        finally:
            self._show(partial(self._under_way.remove, name))

    def _show(self, change: Callable[[], None]) -> None:
        with self._turn:
            change()
            if not self._under_way:
                self._spinner.stop()
            elif self._spinner.console.is_terminal:
                self._spinner.update(Text(printable(self._under_way[0])))
                self._spinner.start()

    def finished(self, name: str, seconds: float) -> None:
        """Log the step and its time."""
        if not console(stderr=True).is_terminal:
            self.note(f"{name} ({seconds:.1f} s)")

    def note(self, text: str) -> None:
        """Print a line on standard error."""
        with self._turn:
            console(stderr=True).print(printable(text), style="dim")


def run(
    folder: ProjectFolder,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Use nothing dated later, and write to output/as-of-DATE/."),
    ] = None,
    replay: Annotated[
        str | None,
        typer.Option(
            metavar="RUN_ID", help="Use an earlier run's files and settings, and write to output/run-RUN_ID/."
        ),
    ] = None,
) -> None:
    """Run the pipeline once: read the inbox, fit, forecast and publish."""
    # Under a Prefect server the logs go to its UI. The terminal has the progress and the summary.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    progress = TerminalProgress()
    with progress.working("Start"):
        from gridage.cli.run_summary import show_summary
        from gridage.flows import launch

    result = launch.run(folder, as_of, replay=replay, progress=progress)
    show_summary(result)
    raise typer.Exit(NEEDS_ATTENTION if result.needs_attention or result.notices else 0)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path("gridage-demo"),
    assets: Annotated[int, typer.Option(min=500, help="How many assets the utility has.")] = 20_000,
) -> None:
    """Write a simulated utility into DIR, and run it."""
    mark = folder / DEMO_MARK
    if mark.exists() and mark.read_text() == str(assets):
        say(f"{folder} holds the simulated utility already, so it is run as it stands.")
    elif folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise GridageError(f"{folder} is not empty, and the demo writes over nothing. Name a new folder.")
    else:
        _write_demo(folder, assets)
        mark.write_text(str(assets))
        say(f"Wrote a simulated utility of {assets:,} assets to {folder}.")
    run(folder)


def _write_demo(folder: Path, assets: int) -> None:
    """The records up to the filing, the filed case, and then the records of the two years since."""
    from gridage.demo.delivery import deliver
    from gridage.demo.project import write_project
    from gridage.demo.record_keeping import USUAL_RECORDS, as_kept
    from gridage.demo.utility import simulate_utility
    from gridage.filing import file_baseline
    from gridage.flows import launch

    utility = simulate_utility(assets, years=13, last_year=FILING_YEAR, feeders=True)
    write_project(folder, as_kept(utility, USUAL_RECORDS))
    with TerminalProgress().working(f"File a case at the end of {FILING_YEAR}"):
        launch.run(folder)
        baseline = file_baseline(folder, f"Plan {FILING_YEAR + 1}", FILED_SCENARIO)
    plan = baseline.table("renewal_plan")
    delivered = deliver(utility, plan[plan["scenario"] == FILED_SCENARIO], years=2)
    write_project(folder, as_kept(delivered.utility, USUAL_RECORDS), delivered.works, since=FILING_YEAR + 1)
