"""Keys under [classes] that have no effect on these records, and classes that need a key and lack it."""

from __future__ import annotations

from collections.abc import Iterator

from gridage.history.history import History
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding
from gridage.schemas.text import class_section


def class_setting_findings(history: History, config: Config) -> Iterator[Finding]:
    """A warning for each key that is overruled, and for each class of which nothing says how it fails."""
    if not history.classes:
        return
    outages, totals = history.outages, history.totals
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
