"""The Python interface: a study of one network, from a project's last run or from frames."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.cache.last_output import published_tables
from gridage.cache.saved_models import saved_models
from gridage.flows.analysis import Analysis
from gridage.flows.runner import Progress, Runner
from gridage.flows.steps import analysis_of, scenario_runner
from gridage.history.coverage import observed_until
from gridage.investment.scenario_runner import ScenarioRunner
from gridage.investment.scenario_tables import SCENARIO_TABLES, scenario_table
from gridage.investment.scenarios import ScenarioResult
from gridage.report.digest import Digest, Shown, what_if_block
from gridage.schemas.config import Config
from gridage.schemas.config.loading import (
    checked_config,
    checked_scenario,
    load_config,
    read_config_text,
    recorded_config,
)
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.errors import ConfigError, UsageError
from gridage.schemas.outcome import Finding, warning_rows
from gridage.schemas.tables import TABLES, Tables
from gridage.store.run_tables import RUN_TABLES, run_tables
from gridage.store.runs import Run, all_runs, latest_run, program_digest
from gridage.store.store import Store, project_folder
from gridage.tasks.recording import input_set_of, models_key, settings_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gridage.cache.input_set import InputSet
    from gridage.investment.programme import Programme
    from gridage.network.trace import Network


def load(folder: str | os.PathLike[str]) -> Study:
    """The last run of a project, with its fitted models. Nothing is written to the folder.

    Models that are missing, damaged or from another version of gridage are fitted again in memory, from the
    files and settings of that run.
    """
    project = project_folder(folder)
    run = latest_run(Store(project))
    return Study(run, settings_of(run), project)


class Study(Shown):
    """One network's records, models and forecasts. Make one with `gridage.load` or `Study.from_frames`.

    `config` holds the settings, and `tables` maps the name of each published table to its Arrow form.
    """

    def __init__(self, run: Run, settings: tuple[Config, list[Finding]], origin: Path | InputSet) -> None:
        """`origin` is the project whose store has the run's files, or else the files themselves."""
        self.config, self._cut = settings
        self.tables = Tables(self._make)
        self._run = run
        self._origin = origin
        self._project = origin if isinstance(origin, Path) else None
        self._saved: dict[str, Any] = {}
        self._published: Mapping[str, pa.Table] = {}
        if self._project:
            self._key = models_key(self._project, run)
            self._saved = saved_models(self._project, self._key)
            if run.code == program_digest():
                self._published = published_tables(self._project / run.output_name, run.run_id)

    @classmethod
    def from_frames(
        cls,
        outages: pd.DataFrame | None = None,
        assets: pd.DataFrame | None = None,
        conditions: pd.DataFrame | None = None,
        customers: pd.DataFrame | None = None,
        totals: pd.DataFrame | None = None,
        works: pd.DataFrame | None = None,
        config: Mapping[str, Any] | None = None,
    ) -> Study:
        """A study of frames that have the input columns. `config` is a dict shaped like gridage.toml.

        The frames meet the same rules as files. One that would be held back raises GridageError. Rows that
        are set aside give a Python warning, and are in the table `rejected_rows`, where line 2 is the first.
        """
        kinds = {"outages": outages, "assets": assets, "conditions": conditions}
        kinds |= {"customers": customers, "totals": totals, "works": works}
        frames = {kind: frame for kind, frame in kinds.items() if frame is not None}
        if not frames:
            raise UsageError("There is nothing to study. Give outages, totals, or assets with stated curves.")
        from gridage.cache.memory import inputs_of_frames

        now = datetime.now(UTC)
        settings = observed_until(checked_config(config or {}), None, now)
        return cls(Run.begin(now), settings, inputs_of_frames(frames, settings[0], now))

    @property
    def run_id(self) -> str:
        """The run that was loaded, or the id that the tables of a study of frames carry."""
        return self._run.run_id

    @property
    def is_fitted(self) -> bool:
        """Whether the models are there already, so that a forecast is quick."""
        return bool(self._saved) or "_scenarios" in vars(self)

    @property
    def is_outdated(self) -> bool:
        """Whether the project's stored files, or its settings other than scenarios, have changed since."""
        if not self._project:
            return False
        now = replace(
            self._run, configuration=recorded_config(read_config_text(self._project)), ledger_length=None
        )
        try:
            load_config(self._project)
            return models_key(self._project, now) != self._key
        except ConfigError:
            return True

    @property
    def work_years(self) -> list[int]:
        """The years in which work can be planned. A list of budgets counts from the first."""
        basis = self._scenarios.basis
        return basis.years[basis.first_work_year :]

    @property
    def units(self) -> dict[str, str]:
        """What each class with assets in service is measured in: "km" or "units"."""
        fleets = self._scenarios.basis.fleets
        return {each.name: "km" if each.by_length else "units" for each in fleets if each.size}

    @property
    def register(self) -> pd.DataFrame:
        """The register as the plans use it. It is internal: `table("assets")` is the published form."""
        return self._scenarios.assets

    @property
    def network(self) -> Network | None:
        """The trace of `register`, where it has connectivity with customers. It is internal too."""
        connectivity = self._scenarios.connectivity
        return connectivity.network if connectivity else None

    def table(self, name: str) -> pd.DataFrame:
        """A published table or view, such as "models" or "forecast". The data dictionary lists them all."""
        if name in TABLES:
            return self.tables[name].to_pandas()
        from gridage.warehouse.queries import queries, query_rows

        name = _known(str(name).removeprefix("mart."), [*TABLES, *queries()], "There is no table")
        return query_rows(name, self.tables).to_pandas()

    def forecast(self, **keys: Any) -> WhatIf:
        """The forecast under one scenario, which takes the keys of a [[scenarios]] block.

        With no keys, nothing is renewed. A `name` alone picks a built-in or configured scenario.
        """
        named = {each.name: each for each in self.config.scenarios}
        if set(keys) == {"name"} and keys["name"] not in (NO_RENEWAL, CURRENT_PRACTICE):
            choices = [NO_RENEWAL, CURRENT_PRACTICE, *named]
            result = self._scenarios.run(named[_known(keys["name"], choices, "There is no scenario")])
        elif keys in ({}, {"name": NO_RENEWAL}):
            return self._no_renewal
        elif keys == {"name": CURRENT_PRACTICE}:
            if not (practice := self._scenarios.current_practice):
                raise UsageError("The register shows no past renewal, so there is no current practice.")
            result = practice
        else:
            result = self._scenarios.run(checked_scenario(keys, self.config))
        if result.projection is None and result.floor is None:
            raise UsageError(" ".join(finding.message for finding in result.findings))
        return WhatIf(self, result)

    def named_result(self, scenario: str) -> ScenarioResult:
        """A scenario of the run as it was planned. It is internal: `forecast` gives the published form."""
        return next(each._result for each in self._configured if each.name == scenario)

    def plot(self, measure: str | None = None) -> Figure:
        """The history and every scenario's forecast, of "saidi", "saifi" or "failures"."""
        return _plot(self.tables, self.config, measure)

    def block(self) -> Digest:
        """What the reprs show: only what is known without fitting."""
        files: dict[str, set[str]] = {}
        for version in self._inputs.versions:
            if not version.forgotten_at:
                files.setdefault(version.kind, set()).add(version.source_file)
        name = self.config.network.name or (self._project.name if self._project else "a network")
        origin = f"run {self.run_id} in {self._project}" if self._project else "frames"
        lines = [
            f"From {origin}: {', '.join(files)}.",
            f"Scenarios in the settings: {', '.join(each.name for each in self.config.scenarios) or 'none'}.",
            'Try table("models"), table("warnings"), forecast(policy="oldest_first", share=0.01) or plot().',
        ]
        return Digest(f"Study of {name}", lines=lines)

    @cached_property
    def _inputs(self) -> InputSet:
        if isinstance(self._origin, Path):
            return input_set_of(self._origin, self._run, self.config, in_memory=True)
        return self._origin

    @cached_property
    def _analysis(self) -> Analysis:
        return analysis_of(
            self._inputs, self.config, Runner(Progress()), self._saved, text=self._run.configuration
        )

    @cached_property
    def _scenarios(self) -> ScenarioRunner:
        return self._analysis[scenario_runner]

    @cached_property
    def _no_renewal(self) -> WhatIf:
        return WhatIf(self, self._scenarios.no_renewal)

    @cached_property
    def _configured(self) -> list[WhatIf]:
        return [WhatIf(self, result) for result in self._scenarios.configured()]

    def _make(self, name: str) -> pa.Table:
        with suppress(KeyError, OSError, pa.ArrowException):  # It is not published, or is damaged.
            return self._published[name]
        if name in RUN_TABLES:
            return TABLES[name].conform(self._run_tables(with_forecast=name == "forecast_history")[name])
        if name in SCENARIO_TABLES:
            return pa.concat_tables(each.tables[name] for each in self._configured)
        if name == "warnings":
            frame = warning_rows(sum((each.findings for each in self._analysis.outcomes()), self._cut))
        else:
            frame = self._analysis.table(name)
        return TABLES[name].conform(TABLES[name].of_run(frame, self.run_id))

    def _run_tables(self, *, with_forecast: bool) -> dict[str, pd.DataFrame]:
        runs = all_runs(Store(self._project)) if self._project else []
        earlier = [run for run in runs if run.number < self._run.number]
        run = replace(self._run, forecast=self.tables["forecast"].to_pylist()) if with_forecast else self._run
        name = self._project.name if self._project else ""
        return run_tables(run, earlier, self._inputs.versions, self.config, name)


class WhatIf(Shown):
    """The forecast under one scenario, as `Study.forecast` gives it.

    `name` is the scenario's name in its tables, and `description` says in words what it does.
    """

    def __init__(self, study: Study, result: ScenarioResult) -> None:
        self.study = study
        self.name = result.name
        self.description = result.description
        self.tables = Tables(self._make)
        self._result = result

    @property
    def programme(self) -> Programme:
        """The scenario as it is held against the register. It is internal."""
        return self._result.programme

    def table(self, name: str) -> pd.DataFrame:
        """This scenario's rows of a table that has scenarios, or the "warnings" about it."""
        known = [each.name for each in TABLES.values() if "scenario" in each.arrow_schema.names]
        if name in TABLES and name not in (*known, "warnings"):
            raise UsageError(
                f'The table "{name}" has no scenarios. Ask the study for it: study.table("{name}").'
            )
        return self.tables[_known(name, [*known, "warnings"], "There is no table")].to_pandas()

    def plot(self, measure: str | None = None) -> Figure:
        """The history and this forecast beside no renewal, of "saidi", "saifi" or "failures"."""
        return _plot(side_by_side(self.study, {self.name: self}), self.study.config, measure)

    def block(self) -> Digest:
        """What the reprs and `gridage forecast` show: each year beside no renewal, and the warnings."""
        idle = self.study.forecast().tables["forecast"]
        config = self.study.config
        block = what_if_block(self.tables, idle, config)
        notes = [f"Warning: {finding.message}" for finding in self._result.findings]
        return replace(
            block, title=f"Forecast for {self.name}", lines=[self.description, *block.lines, *notes]
        )

    def _make(self, name: str) -> pa.Table:
        if name == "warnings":
            return TABLES[name].conform(warning_rows(self._result.findings))
        if name in SCENARIO_TABLES:
            frame = scenario_table(self.study._scenarios, name, self._result)
            return TABLES[name].conform(TABLES[name].of_run(frame, self.study.run_id))
        if self.name not in (NO_RENEWAL, CURRENT_PRACTICE):  # No other has a backtest, or a past.
            return TABLES[name].arrow_schema.empty_table()
        return self.study.tables[name].filter(pc.field("scenario") == self.name)


def side_by_side(study: Study, what_ifs: Mapping[str, WhatIf]) -> Tables:
    """A study's tables with no renewal and these what-ifs, by these names, in place of its own scenarios."""
    shown = {NO_RENEWAL: study.forecast(), **what_ifs}

    def make(name: str) -> pa.Table:
        if name not in SCENARIO_TABLES:
            return study.tables[name]
        parts = [each.tables[name] for each in shown.values()]
        names = [scenario for scenario, part in zip(shown, parts, strict=True) for _ in range(len(part))]
        table = pa.concat_tables(parts)
        place = table.column_names.index("scenario")
        return table.set_column(place, table.field(place), pa.array(names, table.field(place).type))

    return Tables(make)


def _known(name: str, names: Any, complaint: str) -> str:
    if name in names:
        return name
    nearest = get_close_matches(str(name), list(names), n=1)
    hint = f'Did you mean "{nearest[0]}"?' if nearest else f"The choices are {', '.join(names)}."
    raise UsageError(f'{complaint} "{name}". {hint}')


def _plot(tables: Tables, config: Config, measure: str | None) -> Figure:
    from gridage.report.charts.images import figure_of
    from gridage.report.charts.timeline import forecast_chart
    from gridage.report.results import FAILURES, SAIDI, SAIFI, Results

    results = Results(tables, config)
    measures = {each.column: each for each in (SAIDI, SAIFI, FAILURES)}
    chosen = measures[_known(measure, measures, "There is no measure")] if measure else results.metric
    if results.baseline[0][chosen.column] is None:
        raise UsageError(f'The records give no {chosen.name}. Plot "failures" instead.')
    return figure_of(forecast_chart(results, chosen))
