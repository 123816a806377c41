"""`gridage setup`: ask for the settings that a first costed plan needs, and that no file gives."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gridage.cli.terminal import ProjectFolder, say
from gridage.schemas.errors import GridageError
from gridage.schemas.numbers import typed_number
from gridage.schemas.text import listed, printable
from gridage.schemas.vocabulary import OFFSET, PLANNED, SYSTEM, SYSTEM_OFFSET, UNKNOWN

if TYPE_CHECKING:
    from gridage.history.history import History
    from gridage.schemas.config import Config

MOST_CAUSES = 5
MOST_CLASSES = 12
#: So many are tried, at the best places.
RECLOSERS = 10
CAUSE_GROUPS = {
    "wear": SYSTEM,
    "weather": SYSTEM_OFFSET,
    "outside": OFFSET,
    "unknown": UNKNOWN,
    "planned": PLANNED,
}


def setup(folder: ProjectFolder) -> None:
    """Ask for the time zone, the prices and a budget, and write them into gridage.toml."""
    from gridage.schemas.config.loading import load_config
    from gridage.settings_file import save_settings
    from gridage.store.store import project_folder

    project = project_folder(folder)
    answers = Answers(load_config(project))
    history = _history(project, answers.config)
    say("Enter leaves a question open. Write amounts as 45000, 45k or 2.5m.")
    answers.ask_about_the_network(history)
    answers.ask_about_causes(history)
    answers.ask_for_prices(history)
    scenarios = answers.first_scenarios(history)
    if answers.sections or scenarios:
        save_settings(project, answers.sections, scenarios)
        names = f", with the scenarios {listed([each['name'] for each in scenarios])}" * bool(scenarios)
        say(f"\nYour answers are in {folder / 'gridage.toml'}{names}.", "bold")
    else:
        say(f"\nNothing was changed. To change a setting that is made, edit {folder / 'gridage.toml'}.")
    say(f"Next: gridage run {folder}")


def _history(project: Path, config: Config) -> History:
    """The files of the inbox, joined as a run would join them. Nothing is stored."""
    from gridage.cache.memory import InputsInMemory, ValidationInMemory
    from gridage.flows.runner import Progress, Runner
    from gridage.flows.steps import analysis_of, joined
    from gridage.history.coverage import observed_until
    from gridage.schemas.file_versions import FileVersion, kind_of
    from gridage.schemas.inputs import INPUTS
    from gridage.store.inbox import list_inbox

    now = datetime.now(UTC)
    config, _ = observed_until(config, None, now)
    files = {name: path for name, path in list_inbox(project).files.items() if kind_of(name) in INPUTS}
    if not files:
        raise GridageError("The inbox has no file yet. Add your exports first, with `gridage add DIR FILE`.")
    versions = [FileVersion(number, name, name, 0, now) for number, name in enumerate(files, start=1)]
    validation = ValidationInMemory(project, config, read=lambda one: files[one.source_file].read_bytes())
    inputs = InputsInMemory(validation, versions, present=False)
    return analysis_of(inputs, config, Runner(Progress()), {})[joined]


class Answers:
    """Only what the settings lack is asked. `sections` has the answers, by their heading in gridage.toml."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.sections: dict[tuple[str, ...], dict[str, Any]] = {}

    def ask_about_the_network(self, history: History) -> None:
        """Its name and calendar, what counts as an outage, and the customers where no file counts them."""
        self._setting(("network",), "name", "Name of the network", str)
        self._setting(("network",), "timezone", "Time zone, such as Europe/London", str)
        self._setting(
            ("network",), "year_starts", "Month and day on which your year starts (else 01-01)", str
        )
        self._setting(("network",), "sustained_minutes", "Minutes after which an outage counts (else 3)")
        if not history.customers:
            self._setting(("network",), "customers", "Customers served")
        if history.classes:
            self._setting(("network",), "currency", "Currency, such as EUR", str)

    def ask_about_causes(self, history: History) -> None:
        """The group of each of the commonest causes that no rule matches."""
        from gridage.history.causes import UNMATCHED

        outages = history.outages
        counts = outages["cause"][outages["counted"] & (outages["cause_rule"] == UNMATCHED)].value_counts()
        counts = counts[counts > 0].head(MOST_CAUSES)
        if len(counts):
            say(f"\nNo rule matches these causes. Is each {_choices()}?", "bold")
        for cause, count in counts.items():
            if group := _ask(f'"{cause}" ({count:,})', _cause_group):
                own = self.sections.setdefault(("causes",), {})
                own[group] = [*own.get(group, getattr(self.config.causes, group)), cause]

    def ask_for_prices(self, history: History) -> None:
        """For the largest classes of assets that can fail, and for a minute without supply."""
        assets = history.assets
        sizes = assets["asset_class"][assets["retired_on"].isna()].value_counts()
        names = [name for name in sizes.index[sizes > 0] if not history.classes[name].only_switches]
        if not names:
            return
        say("\nA plan renews only the classes that have prices.", "bold")
        for name in names[:MOST_CLASSES]:
            facts = history.classes[name]
            unit = "km" if facts.by_length else "unit"
            if self._setting(("classes", name), "renewal_cost", f"{name}: cost of renewing one {unit}"):
                question = f"{name}: cost of one failure" + ", on top of its replacement" * facts.replaced
                self._setting(("classes", name), "failure_cost", question)
        if len(names) > MOST_CLASSES:
            say(f"Price {listed(names[MOST_CLASSES:])} under [classes] in gridage.toml.")
        self._setting(
            ("forecast",), "value_per_customer_minute", "Value of a minute's supply to one customer"
        )

    def first_scenarios(self, history: History) -> list[dict[str, Any]]:
        """A plan, the simple rule to compare it with, and reclosers. A project with scenarios gets none."""
        priced = [name for name in history.classes if self._value(("classes", name), "renewal_cost")]
        if self.config.scenarios or not priced:
            return []
        scenarios: list[dict[str, Any]] = []
        # With no value on supply, or no cost on failures, hardly any work would be found to pay.
        values_supply = self._value(("forecast",), "value_per_customer_minute")
        values_failures = all(self._value(("classes", name), "failure_cost") is not None for name in priced)
        if budget := _ask("\nRenewal budget a year", typed_number):
            policy = "best_value" if values_supply and values_failures else "highest_risk"
            scenarios.append({"name": "proposed", "policy": policy, "budget": budget})
            scenarios.append({"name": "oldest_first", "policy": "oldest_first", "budget": budget})
        if history.network and (cost := _ask("Cost of a new recloser", typed_number)):
            devices = {"device": "recloser", "cost": cost, "count": RECLOSERS}
            scenarios.append({"name": "reclosers", "devices": [devices]})
        return scenarios

    def _value(self, heading: tuple[str, ...], key: str) -> Any:
        """What was answered or is set. None for a key that has its default."""
        section = self.config.model_dump(exclude_unset=True, include={heading[0]})
        for name in heading:
            section = section.get(name, {})
        return self.sections.get(heading, {}).get(key, section.get(key))

    def _setting(
        self, heading: tuple[str, ...], key: str, question: str, parse: Callable[[str], Any] = typed_number
    ) -> Any:
        """The key's value, which is asked for if it has none."""
        from gridage.schemas.config.loading import checked_config

        def checked(text: str) -> Any:
            answer = parse(text)
            keys = {key: answer}
            for name in reversed(heading):
                keys = {name: keys}
            checked_config(keys)
            return answer

        if (value := self._value(heading, key)) is None and (value := _ask(question, checked)) is not None:
            self.sections.setdefault(heading, {})[key] = value
        return value


def _choices() -> str:
    *others, last = CAUSE_GROUPS
    return f"{', '.join(others)} or {last}"


def _cause_group(text: str) -> str:
    if text.lower() not in CAUSE_GROUPS:
        raise ValueError(f"Type {_choices()}.")
    return CAUSE_GROUPS[text.lower()]


def _ask(question: str, parse: Callable[[str], Any]) -> Any:
    """The answer, once `parse` accepts it. None if the question is left open."""
    while True:
        try:
            text = typer.prompt(printable(question), default="", show_default=False).strip()
            return parse(text) if text else None
        except (ValueError, GridageError) as error:
            say(str(error), "yellow")
        except typer.Abort:
            raise GridageError("A question was not answered, so nothing was changed.") from None
