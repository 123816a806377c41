"""The answer follows the network, and not its names, the order of its rows, or the units of its counts."""

import tomllib
from hashlib import sha256

import pytest

from gridage import Study
from gridage.demo.record_keeping import USUAL_RECORDS, as_kept
from gridage.demo.utility import simulate_utility

IDS = {"asset_id", "parent_id", "device_id", "feeder_id", "outage_id"}
COUNTS = {"customers", "connected_customers", "connected_kw"}
MORE_CUSTOMERS = 10
SMALLER_COIN = 1000


def scrambled(name):
    return "X" + sha256(name.encode()).hexdigest()[:9]


def rewritten(frame):
    ids = {name: frame[name].map(scrambled, na_action="ignore") for name in IDS & set(frame)}
    counts = {name: frame[name] * MORE_CUSTOMERS for name in COUNTS & set(frame)}
    return frame.assign(**ids, **counts).sample(frac=1, random_state=1)


def answer(frames, settings, coin=1, customers=1):
    classes = {
        name: {key: value * coin if key.endswith("cost") else value for key, value in own.items()}
        for name, own in settings["classes"].items()
    }
    config = {"classes": classes, "forecast": {"value_per_customer_minute": 0.4 * coin / customers}}
    recloser = {"device": "recloser", "count": 2, "cost": 25_000 * coin}
    study = Study.from_frames(**frames, config=config)
    return study.forecast(policy="best_value", budget=100_000 * coin, devices=[recloser])


def test_other_ids_order_and_units_give_the_same_forecast_and_plan():
    utility = as_kept(simulate_utility(800, seed=3, years=8, feeders=True), USUAL_RECORDS)
    frames = {kind: getattr(utility, kind) for kind in ("outages", "assets", "conditions", "customers")}
    settings = tomllib.loads(utility.config_text)
    before = answer(frames, settings)
    after = answer(
        {kind: rewritten(frame) for kind, frame in frames.items()}, settings, SMALLER_COIN, MORE_CUSTOMERS
    )
    for index in ("failures", "saifi", "saidi"):
        assert after.table("forecast")[index].tolist() == pytest.approx(
            before.table("forecast")[index].tolist(), rel=1e-4
        )
    for table in ("renewal_plan", "device_plan"):
        old, new = (each.table(table).set_index(["year", "asset_id"])["benefit"] for each in (before, after))
        assert len(old) >= 2
        assert (new / SMALLER_COIN).to_dict() == pytest.approx(
            old.rename(index=scrambled, level="asset_id").to_dict(), rel=1e-4
        )
