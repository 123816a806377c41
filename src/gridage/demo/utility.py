"""A simulated utility: its records, the laws behind them, and its possible futures."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridage.demo import records
from gridage.demo.fleet import SimulatedFailures, SimulatedFleet, pick, stack, state_at
from gridage.demo.laws import ClassLaw, Weibull, class_laws
from gridage.demo.network import FIRST_BUILT, LAST_YEAR, REGIONS, lay_out, new_year
from gridage.demo.settings import config_text
from gridage.demo.truth import Futures, PlanAction, nearest_weibull, one_future
from gridage.demo.weather import Weather, draw_weather
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.config import Config
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import UsageError
from gridage.schemas.vocabulary import SYSTEM


@dataclass(frozen=True, eq=False)
class Utility:
    """The four frames are clean inputs. `assets` has a row for each life, and a replacement keeps the id."""

    outages: pd.DataFrame
    assets: pd.DataFrame
    conditions: pd.DataFrame
    customers: pd.DataFrame
    first_year: int
    seed: int
    storms: bool
    fleet: SimulatedFleet
    """The true state at the end of the records."""
    site_ids: pd.Index
    last_year: int = LAST_YEAR
    """The last year of the records. Futures and programmes start from a utility that ends in LAST_YEAR."""

    @property
    def laws(self) -> dict[str, ClassLaw]:
        """The true law of each class."""
        return self.fleet.network.laws

    @property
    def regional_customers(self) -> pd.DataFrame:
        """`customers`, region by region."""
        rows = [
            (year, region, count)
            for year in self.customers["year"]
            for region, count in zip(REGIONS, self.fleet.network.customers_by_region(year), strict=True)
            if count
        ]
        return pd.DataFrame(rows, columns=["year", "region", "customers"])

    @property
    def config_text(self) -> str:
        """Its gridage.toml, without its targets."""
        return config_text(len(self.site_ids), self.first_year, self.last_year)

    @cached_property
    def config(self) -> Config:
        """The settings that `config_text` gives."""
        return parse_config(self.config_text)

    def by_age(self, asset_class: str, group: str) -> Weibull:
        """What a fit by age alone should recover from a complete record.

        That is the law itself, except for SYSTEM failures under condition effects. Their hazard by age is
        a mixture over states, and the answer is the Weibull curve nearest to it over the observed ages.
        """
        law = self.laws[asset_class]
        network = self.fleet.network
        if group != SYSTEM or max(law.ratios) == 1:
            return law.hazards[group]
        lives = self.fleet.lives()
        lives = pick(lives, network.kind[lives.site] == list(self.laws).index(asset_class))
        window = new_year([self.first_year, self.last_year + 1])
        return nearest_weibull(law, lives, network.weight[lives.site], *window)

    def futures(
        self,
        runs: int = 100,
        years: int = 10,
        *,
        plan: pd.DataFrame | None = None,
        action: PlanAction = "renew",
        seed: int = 0,
        by_region: bool = False,
    ) -> Futures:
        """Simulate on from the true ages, states and frailties, with every failure reported.

        Failed units are replaced, and nothing else is renewed but `plan`: its rows of `year` and
        `asset_id` are carried out at the start of that year, unless a failure has replaced the unit by then.
        A run has the same storms under every plan. The network and its customers do not grow.
        `by_region` adds a last axis, with each region's own figures.
        """
        span = np.arange(LAST_YEAR + 1, LAST_YEAR + 1 + years)
        sites = {} if plan is None else self._planned_sites(plan, span)
        streams = (np.random.default_rng([self.seed, seed, run, 1]) for run in range(runs))
        results = np.array(
            [one_future(self.fleet, span, sites, action, self.storms, rng, by_region) for rng in streams]
        )
        return Futures(span, *results.swapaxes(0, 1))

    def _planned_sites(self, plan: pd.DataFrame, years: Integers) -> dict[int, Integers]:
        site = self.site_ids.get_indexer(plan["asset_id"])
        year = plan["year"].to_numpy()
        if (site < 0).any():
            raise UsageError(
                f"The plan names {plan['asset_id'].iloc[site.argmin()]}, which is no asset here."
            )
        if (year < years[0]).any():
            raise UsageError(f"The plan starts in {year.min()}, but the future starts in {years[0]}.")
        return {int(each): np.unique(site[year == each]) for each in np.intersect1d(year, years)}


def simulate_utility(
    assets: int = 20_000,
    seed: int = 0,
    *,
    years: int = 15,
    last_year: int = LAST_YEAR,
    condition_effects: bool = True,
    storms: bool = True,
    ageing: bool = True,
    frailty_variance: float = 0.0,
    reporting_drift: float = 0.0,
    reporting_step: float = 1.0,
    step_year: int = 2021,
    level_walk: float = 0.0,
    regions_differ: bool = False,
    feeders: bool = False,
    blank_id_share: float = 0.0,
    purged_register: bool = False,
    retire_worst_share: float = 0.0,
    inspected_share: float | None = None,
    inspection_years: float = 6.0,
) -> Utility:
    """Simulate `years` of records, to the end of `last_year`, for a network that has `assets` in 2025.

    condition_effects: the true state multiplies the SYSTEM hazard. Without them, states still worsen.
        Inspections see the state only now and then, so ratios by last inspected state come out nearer 1.
    storms: regional storms bunch the SYSTEM_OFFSET failures of overhead lines, and leave their mean alone.
    ageing: without it every hazard is constant, and there are no condition effects.
    frailty_variance: each line and cable has a gamma factor with mean 1 on its SYSTEM hazard.
    reporting_drift: the share of outages logged grows by this much a year, to all of them in the last.
    reporting_step, step_year: the share of outages logged grows by this factor, 1 or more, in that year.
    level_walk: all hazards share a level that takes a random step each year, in the futures too. This is
        the standard deviation of the step in its logarithm. The laws hold as stated in 2025.
    regions_differ: regions were built up to 24 years apart, and weather strikes some six times as often.
    feeders: the assets are joined into feeders with devices, which decide whom each failure cuts off. The
        register has that connectivity, and each outage names the device that opened.
    blank_id_share: the share of outages logged with a feeder and class but no asset id.
    purged_register: retired lives, and their inspections, are missing from the records.
    retire_worst_share: the share of each class renewed at each year's end: worst true state, then oldest.
    inspected_share: the share of assets that are ever inspected. Default: each class's own.
    inspection_years: the mean time between an asset's inspections.
    """
    if assets < 1 or not 1 <= years <= last_year - FIRST_BUILT or seed < 0:
        raise UsageError(
            f"A simulated utility needs at least one asset, 1 to {last_year - FIRST_BUILT} years "
            "and a seed that is not negative."
        )
    rng, logging_rng, visiting_rng = np.random.default_rng(seed).spawn(3)
    first_year = last_year + 1 - years
    built_day, first_day, end_day = new_year([FIRST_BUILT, first_year, last_year + 1])
    network = lay_out(
        assets, class_laws(condition_effects=condition_effects, ageing=ageing), rng, regions_differ
    )
    if feeders:
        network = network.wired(np.random.default_rng([seed, 5]))
    weather = draw_weather(built_day, end_day, storms, rng, level_walk)
    fleet = SimulatedFleet.as_built(network, frailty_variance, rng)
    fleet.level_walk = level_walk
    fleet.age_unseen(built_day, first_day, weather)
    failures = _live_through(fleet, first_year, last_year, weather, retire_worst_share)

    labels = records.site_labels(network)
    events = stack([failures, records.other_interruptions(network, first_day, end_day, logging_rng)])
    outages = records.outage_log(network, labels, events, logging_rng)
    lives = fleet.lives()
    if purged_register:
        lives = pick(lives, np.isinf(lives.retired))
    shares = network.by_class("inspected_share")[network.kind]
    if inspected_share is not None:
        shares = np.full(assets, inspected_share)
    visits = records.inspection_visits(shares, inspection_years, first_day, end_day, visiting_rng)
    span = range(first_year, last_year + 1)
    year = outages["started_at"].dt.year.to_numpy()
    share_logged = (1.0 + reporting_drift) ** (year - last_year) / np.where(
        year < step_year, reporting_step, 1
    )
    return Utility(
        outages=_as_reported(outages, share_logged, blank_id_share, logging_rng),
        assets=records.register(network, labels, lives),
        conditions=records.inspection_log(labels, lives, *visits),
        customers=pd.DataFrame(
            {"year": span, "customers": [network.customers_served(year) for year in span]}
        ),
        first_year=first_year,
        seed=seed,
        storms=storms,
        fleet=fleet,
        site_ids=pd.Index(labels["asset_id"]),
        last_year=last_year,
    )


def _live_through(
    fleet: SimulatedFleet, first_year: int, last_year: int, weather: Weather, retire_worst_share: float
) -> SimulatedFailures:
    if not retire_worst_share:
        return fleet.advance(new_year(first_year), new_year(last_year + 1), weather)
    parts = []
    for year in range(first_year, last_year + 1):
        parts.append(fleet.advance(new_year(year), new_year(year + 1), weather))
        last_day = new_year(year + 1) - 1
        fleet.renew(_worst(fleet, last_day, retire_worst_share), last_day)
    return stack(parts)


def _worst(fleet: SimulatedFleet, day: int, share: float) -> Integers:
    order = np.lexsort((fleet.installed, -state_at(fleet.onsets, day)))
    order = order[fleet.installed[order] < day]
    classes = (order[fleet.network.kind[order] == kind] for kind in range(len(fleet.network.laws)))
    return np.concatenate([sites[: round(share * len(sites))] for sites in classes])


def _as_reported(
    outages: pd.DataFrame, share_logged: Floats, blank_id_share: float, rng: np.random.Generator
) -> pd.DataFrame:
    logged, blanked = rng.random((2, len(outages)))
    if blank_id_share:
        outages = outages.assign(asset_id=outages["asset_id"].mask(blanked < blank_id_share))
    if (share_logged < 1).any():
        outages = outages[logged < share_logged].reset_index(drop=True)
    return outages
