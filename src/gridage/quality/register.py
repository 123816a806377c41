"""What the register lacks, values in it that are hard to believe, and the settings of its classes."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from gridage.history.history import History
from gridage.schemas.config import Config
from gridage.schemas.outcome import MOST_EXAMPLES, Finding, examples_of
from gridage.schemas.text import class_section

#: One install date is frequent when it holds this share of a register, and five times a usual date's.
FREQUENT_DATE_SHARE = 0.05


def register_findings(history: History, config: Config) -> Iterator[Finding]:
    """Warnings about what the register lacks, and about values in it that are hard to believe."""
    assets = history.assets
    if assets.empty:
        message = (
            "There is no asset register, so the forecast follows the past level and its trend. With one in"
            " inbox/assets/, gridage fits ageing models and compares renewal scenarios."
        )
        yield Finding("no_register", "assets", message)
        return
    if history.inspections.empty:
        message = (
            "No inspections join the register. With some in inbox/conditions/, models and plans would use"
            " condition too."
        )
        yield Finding("no_inspections", "conditions", message)
    for name in sorted(config.classes.keys() - history.classes.keys()):
        message = (
            f"{class_section(name)} in gridage.toml names no class of the register, which has"
            f" {', '.join(history.classes)}."
        )
        yield Finding("setting_without_effect", name, message)
    if len(history.outages) and not (assets["retired_on"].notna() & ~assets["rebuilt"]).any():
        yield Finding(
            "survivors_only",
            "assets",
            "The register has no retired asset, so it seems to hold only survivors. The worst assets are then"
            " missing, and ageing is understated. Add the retired ones, with retired_on.",
        )
    by_length = assets["asset_class"].isin(
        [name for name, facts in history.classes.items() if facts.by_length]
    )
    kinds = {
        "more_customers_than_served": (
            assets["customers"] > max(history.customers.values(), default=float("inf")),
            "with more customers than the network serves",
            "They lead the ranking by risk. Check them, and the customer count.",
        ),
        "placeholder_install_dates": (
            assets["install_imputed"] & assets["device"].isna() & ~assets["rebuilt"],
            "with no install date, or a placeholder",
            "They get a guessed date by class and feeder, and are flagged install_imputed. The forecast and "
            "the plans rest on that guess, so add even a rough year where you can.",
        ),
        "missing_lengths": (
            by_length & ~(assets["length_km"] > 0),
            "with no length, in a class measured by length",
            "They take their class's median length.",
        ),
        "retired_by_absence": (
            assets["retired_by_absence"],
            "that a later register no longer lists, or calls removed with no date",
            "They are retired as of the run that read it, and flagged retired_by_absence.",
        ),
        "retired_by_successor": (
            assets["retired_by_successor"],
            "with no retired_on, whose id has a later install date too",
            "They are retired on that date, and flagged retired_by_successor.",
        ),
        "lives_rebuilt": (
            assets["rebuilt"],
            "that the register has lost, rebuilt from their failures",
            "Those that left it without failing are still missing.",
        ),
    }
    for code, (chosen, what, advice) in kinds.items():
        if chosen.any():
            example = assets["asset_id"][chosen].min()
            yield Finding(
                code,
                "assets",
                f"Assets {what}: {chosen.sum():,} of {len(assets):,}, such as {example}. {advice}",
                examples_of(assets.iloc[chosen.to_numpy().nonzero()[0][:MOST_EXAMPLES]]),
            )
    yield from _class_settings(history, config)
    yield from _frequent_dates(assets["installed_on"][~assets["install_imputed"]].value_counts())


def _frequent_dates(counts: pd.Series) -> Iterator[Finding]:
    usual = counts.iloc[1:].median() if len(counts) > 1 else 0
    for day, count in (
        counts[counts >= max(FREQUENT_DATE_SHARE * counts.sum(), 5 * usual, 20)].sort_index().items()
    ):
        yield Finding(
            "frequent_install_date",
            f"{day:%Y-%m-%d}",
            f"{count:,} assets ({count / counts.sum():.0%}) share the install date {day:%Y-%m-%d}. It is"
            f" kept. If it stands for an unknown date, set placeholder_dates = [{day:%Y-%m-%d}] under"
            " [quality] in gridage.toml.",
        )


def _class_settings(history: History, config: Config) -> Iterator[Finding]:
    """A warning for each key that is overruled, and for each class of which nothing says how it fails."""
    outages = history.outages
    totals = history.totals
    columns = ["asset_class", "customers", "customer_minutes"]
    failures = outages.loc[outages["counted"] & (outages["joined_by"] != "none"), columns]
    sized = failures.groupby("asset_class").count() > 0
    filed = set(totals["asset_class"][totals["failures"].notna()])
    shared = failures["asset_class"].isna().any()
    for name, facts in history.classes.items():
        settings = config.asset_class(name)
        failed = name in sized.index
        overruled = {
            "prior_shape": settings.shape and "shape is stated",
            "customers_per_failure": failed and sized["customers"][name] and "its outages give the customers",
            "minutes_per_failure": failed
            and sized["customer_minutes"][name]
            and "its outages give the minutes",
        }
        for key, reason in overruled.items():
            if reason and getattr(settings, key) is not None:
                message = (
                    f"{key} under {class_section(name)} has no effect, because {reason}. You can remove it."
                )
                yield Finding("setting_without_effect", f"classes.{name}.{key}", message)
        has_curve = settings.stated_scale or (settings.prior_shape and settings.mean_life)
        has_failures = failed or shared or (settings.shape and name in filed)
        if not (has_curve or has_failures or facts.only_switches) and (outages.empty or settings.shape):
            yield Finding(
                "class_without_curve",
                name,
                f"Nothing says how often {name} fails, so it does not age in the forecast, and renewing it "
                f"gains nothing. Under {class_section(name)}, state shape with scale or mean_life. "
                "Or state shape alone, and put its yearly failures in inbox/totals/, with asset_class.",
            )
