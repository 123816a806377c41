"""One run of a project as the page uses it: its form, and the what-ifs that were tried lately."""

from __future__ import annotations

import json
from functools import cached_property, lru_cache
from pathlib import Path

import pandas as pd

from gridage.explore.fields import form_groups
from gridage.explore.form import BadEntries, Entries, Form
from gridage.explore.map import Positions
from gridage.investment.scenario_runner import DEFAULT_SCENARIO
from gridage.report.results import Results
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX
from gridage.schemas.config.loading import ScenarioError, load_config
from gridage.schemas.errors import ConfigError, GridageError, UsageError
from gridage.study import Study, WhatIf

#: Each holds its plan, which for a large network is tens of megabytes.
REMEMBERED = 8
UNNAMED = "This plan"


class Session:
    """It is not safe for two threads at once."""

    def __init__(self, project: Path, study: Study) -> None:
        self.project, self.study = project, study
        self.results = Results(study.tables, study.config)
        self._forecast = lru_cache(REMEMBERED)(lambda keys: study.forecast(name=UNNAMED, **json.loads(keys)))
        if not (units := study.units):
            raise GridageError(
                "There is no asset in service, so there is no plan to try. Put a register in inbox/assets/,"
                " and run the project again."
            )
        areas, targets = _areas(study.register), [target.name for target in study.config.targets]
        self.form = Form(form_groups(study.work_years, units, areas, targets, study.config.network.currency))

    def what_if(self, entries: Entries) -> WhatIf:
        """The forecast of the plan that the entries describe. Raises BadEntries."""
        keys = self.form.keys(entries)
        try:
            return self._forecast(json.dumps(keys, default=str))
        except ScenarioError as error:
            raise BadEntries(self.form.placed(error.faults, entries)) from None
        except UsageError as error:
            key, fault = (error.key, error.fault) if isinstance(error, ConfigError) else (None, None)
            path = (key,) if key else ()
            raise BadEntries(self.form.placed([(path, fault or str(error))], entries)) from None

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
        return Positions.of(self.study.register, self.study.tables["asset_risk"])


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
