"""One run of a project as the page uses it: its form, and the what-ifs that were tried lately."""

from __future__ import annotations

import json
import re
from functools import cached_property, lru_cache
from pathlib import Path

import pandas as pd

from gridage.explore.fields import form_groups
from gridage.explore.form import BadEntries, Entries, Form
from gridage.explore.map import Positions
from gridage.investment.measures import unmatched_causes
from gridage.investment.scenario_runner import DEFAULT_SCENARIO
from gridage.report.charts.timeline import SCENARIO_STYLES
from gridage.report.results import Results
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX
from gridage.schemas.config.faults import ScenarioError
from gridage.schemas.config.loading import load_config
from gridage.schemas.errors import ConfigError, GridageError, UsageError
from gridage.study import Study, WhatIf

#: The chart also has no renewal and the current try.
MOST_PINS = len(SCENARIO_STYLES) - 2
#: The pins, the current try and the one before it. With fewer, each change would forecast every pin again.
REMEMBERED = MOST_PINS + 2
UNNAMED = "This plan"


class Session:
    """It is not safe for two threads at once."""

    def __init__(self, project: Path, study: Study) -> None:
        self.project = project
        self.study = study
        self.results = Results(study.tables, study.config)
        self._forecast = lru_cache(REMEMBERED)(lambda keys: study.forecast(name=UNNAMED, **json.loads(keys)))
        if not (units := study.units):
            raise GridageError(
                "There is no asset in service, so there is no plan to try. Put a register in inbox/assets/,"
                " and run the project again."
            )
        targets = [target.name for target in study.config.targets]
        groups = form_groups(
            study.work_years,
            units,
            _areas(study.register),
            targets,
            study.config.network.currency,
            is_connected=study.network is not None,
        )
        self.form = Form(groups, study.work_years[0])

    def what_if(self, entries: Entries) -> WhatIf:
        """The forecast of the plan that the entries describe. Raises BadEntries."""
        keys = self.form.keys(entries)
        try:
            return self._forecast(json.dumps(keys, default=str))
        except ScenarioError as error:
            raise BadEntries(self.form.placed(error, entries)) from None
        except UsageError as error:
            raise BadEntries({"": str(error)}) from None

    def cautions(self, entries: Entries) -> dict[str, str]:
        """By field, the causes that no failure has. They refuse nothing, since a later one may."""
        found = {}
        for name in (name for name in entries if re.fullmatch(r"measures\.\d\.causes", name)):
            patterns = filter(None, (word.strip() for word in entries[name][-1].split(",")))
            found[name] = unmatched_causes(list(patterns), self._causes)
        return {name: message for name, message in found.items() if message}

    @cached_property
    def _causes(self) -> list[str]:
        return self.results.where("outages", counted=True)["cause"].unique().drop_null().to_pylist()

    def starting_points(self) -> dict[str, Entries]:
        """The entries of each scenario that gridage.toml has now, or else those of the default one."""
        try:
            scenarios = load_config(self.project).scenarios
        except ConfigError:  # Somebody is editing it.
            scenarios = self.study.config.scenarios
        return {
            each.name: self.form.entries(each.model_dump(mode="json", exclude_unset=True, exclude_none=True))
            for each in scenarios or [DEFAULT_SCENARIO]
        }

    @cached_property
    def positions(self) -> Positions | None:
        """Where the assets in service are, if the register says."""
        return Positions.of(self.study.register, self.study.tables["asset_risk"], self.study.network)


def _areas(register: pd.DataFrame) -> dict[str, list[str]]:
    """The values of each column of text that tells assets apart."""
    own = [name for name in register if name.startswith(ATTRIBUTE_PREFIX)]
    values = {
        name.removeprefix(ATTRIBUTE_PREFIX): sorted(
            register[name].dropna().unique(), key=lambda text: (len(text) * text.isdigit(), text)
        )
        for name in ("region", "voltage_level", "feeder_id", *own)
    }
    return {name: found for name, found in values.items() if len(found) > 1}
