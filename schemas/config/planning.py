"""The forecast and its scenarios."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from gridage.schemas.config.section import Section


class Forecast(Section):
    years: int = Field(10, ge=1, le=100)
    """How many years to forecast, from the one after the last year observed into its final two weeks."""
    major_events: Literal["include", "exclude"] = "include"
    """Whether forecasts and backtests count major event days and outages that the regulator excludes."""
    discount_rate: float = Field(0.04, ge=0, lt=1)
    """The yearly rate at which costs are discounted."""
    value_per_customer_minute: float | None = Field(None, ge=0)
    """What a customer minute lost is worth, in money."""


class Scenario(Section):
    name: str
    """The scenario's name in every table."""
    policy: Literal["none", "oldest_first", "age_limit", "worst_condition", "highest_risk"] = "oldest_first"
    """Which assets are renewed first."""
    share: float | None = Field(None, ge=0, le=1)
    """The share of each class's length or count renewed at the start of each year."""
    budget: float | None = Field(None, ge=0)
    """Money a year, over all classes."""
    max_age: float | None = Field(None, gt=0)
    """For age_limit: the age in years at which assets are renewed."""
    target_saidi: float | None = Field(None, gt=0)
    """Find the least yearly budget that meets this SAIDI in the last forecast year."""
    classes: list[str] | None = None
    """The classes to renew. Default: all."""
    growth: float = Field(0, ge=0, lt=1)
    """New assets and customers a year, as a share."""
    action: Literal["renew", "refurbish"] = "renew"
    """Refurbishing restores an asset's condition state, and not its age."""
