"""gridage.toml. Every key is optional."""

from __future__ import annotations

from typing import Self

from pydantic import ValidationInfo, field_validator, model_validator

from gridage.schemas.config.assessment import Assessment, Categories
from gridage.schemas.config.attributes import Attributes
from gridage.schemas.config.condition import Condition
from gridage.schemas.config.network import AssetClass, Causes, Network, Quality, Region
from gridage.schemas.config.operations import Alerts, Engine, Schedule
from gridage.schemas.config.planning import Appraisal, Forecast, Scenario, check_scenarios
from gridage.schemas.config.publish import Publish
from gridage.schemas.config.section import Section
from gridage.schemas.config.sources import Source
from gridage.schemas.config.targets import Target, check_targets
from gridage.schemas.text import fold


class Config(Section):
    """The whole of gridage.toml, section by section."""

    network: Network = Network()
    regions: dict[str, Region] = {}
    causes: Causes = Causes()
    categories: Categories = {}
    """The regulator's categories of cause. Each key is a category, and its value lists causes as under
    [causes], such as Vegetation = ["Tree*"]. A cause that none matches is a category of its own."""
    assessment: Assessment = Assessment()
    classes: dict[str, AssetClass] = {}
    sources: dict[str, Source] = {}
    condition: Condition = Condition()
    attributes: Attributes = Attributes()
    quality: Quality = Quality()
    forecast: Forecast = Forecast()
    appraisal: Appraisal = Appraisal()
    scenarios: list[Scenario] = []
    targets: list[Target] = []
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    engine: Engine = Engine()
    publish: Publish = Publish()

    @field_validator("scenarios")
    @classmethod
    def _names_are_free(cls, scenarios: list[Scenario]) -> list[Scenario]:
        check_scenarios(scenarios)
        return scenarios

    @field_validator("targets")
    @classmethod
    def _targets_differ(cls, targets: list[Target]) -> list[Target]:
        check_targets(targets)
        return targets

    @field_validator("assessment")
    @classmethod
    def _events_are_local(cls, assessment: Assessment, earlier: ValidationInfo) -> Assessment:
        return assessment.in_local_time(earlier.data.get("network", Network()).timezone)

    @field_validator("classes")
    @classmethod
    def _classes_differ(cls, classes: dict[str, AssetClass]) -> dict[str, AssetClass]:
        names: dict[str, str] = {}
        for name in classes:
            if names.setdefault(fold(name), name) != name:
                raise ValueError(
                    f"{names[fold(name)]} and {name} are one class, since case does not matter. Keep one"
                )
        return classes

    @model_validator(mode="after")
    def _appraisal_covers_the_forecast(self) -> Self:
        if self.appraisal.years < self.forecast.years and self.appraisal.years != Appraisal().years:
            raise ValueError(
                "appraisal.years is less than forecast.years, so the last years' work would have no benefit. "
                "Raise appraisal.years"
            )
        return self

    def asset_class(self, name: str) -> AssetClass:
        """The settings of a class, named as `History` names it."""
        return self.classes.get(name, AssetClass())
