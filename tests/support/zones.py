"""A plain simulator of fused spurs, whose outages name only the fuse. It shares nothing with the demo's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.schemas.config import Config

FIRST, END = 2014, 2026
SHAPE = 3.0
#: The Weibull scale of each class's wear, in years, for one km or unit.
SCALES = {"cable": 45.0, "transformer": 55.0}
SETTINGS = '[network]\nobserved_from = 2014-01-01\nobserved_to = 2025-12-31\n[causes]\nSYSTEM = ["Worn"]'
CONFIG = Config(
    network={"observed_from": "2014-01-01", "observed_to": "2025-12-31"}, causes={"SYSTEM": ["Worn"]}
)


class Spurs(NamedTuple):
    """Every life, with the times at which it `began` and `ended`, and every failure with its true class."""

    lives: pd.DataFrame
    failures: pd.DataFrame

    @property
    def outages(self):
        started = dates(self.failures["time"])
        return pd.DataFrame({"started_at": started, "device_id": self.failures["fuse"], "cause": "Worn"})

    def register(self, *, years_only=False):
        register = self.lives.drop(columns=["began", "ended", "fuse", "frailty"])
        for event, time in (("installed", self.lives["began"]), ("retired", self.lives["ended"])):
            register[f"{event}_on"] = dates(np.floor(time) + 0.5 if years_only else time).dt.floor("D")
            register[f"{event}_precision"] = 12 * years_only
        return register


def dates(times):
    return pd.Timestamp("2000-01-01") + pd.to_timedelta((times - 2000) * 365.25, "D").dt.floor("min")


def spurs(seed=0, feeders=40, scales=SCALES, frailty_variance=0.0):
    """Each feeder has ten spurs, with a fuse, a km of cable and three transformers. Feeders differ in age.

    Transformers are replaced when they fail, and one fuse or transformer in six is added during the records.
    A class that has no scale never fails. A spur's `frailty` multiplies the failures of its cable.
    """
    rng = np.random.default_rng(seed)
    lives = []
    failures = []
    for feeder in map(str, range(feeders)):
        built = rng.uniform(1965, 2000)
        place = {"feeder_id": feeder}
        lives.append(
            place | {"asset_id": feeder, "asset_class": "breaker", "device": "breaker", "began": built}
        )
        for fuse in (f"F{feeder}-{spur}" for spur in range(10)):
            frailty = rng.gamma(1 / frailty_variance, frailty_variance) if frailty_variance else 1.0
            for number, name in enumerate(["fuse", "cable", "transformer", "transformer", "transformer"]):
                added = name != "cable" and rng.random() < 1 / 6
                life = place | {
                    "asset_id": f"{fuse}-{number}" if number else fuse,
                    "asset_class": name,
                    "parent_id": fuse if number else feeder,
                    "device": None if number else "fuse",
                    "length_km": 1.0 if name == "cable" else np.nan,
                    "began": rng.uniform(FIRST, END) if added else min(built + rng.normal(0, 4), FIRST - 1),
                    "fuse": fuse,
                    "frailty": frailty if name == "cable" else 1.0,
                }
                time = max(life["began"], FIRST)
                while name in scales:
                    worn = ((time - life["began"]) / scales[name]) ** SHAPE + rng.exponential() / life[
                        "frailty"
                    ]
                    if (time := life["began"] + scales[name] * worn ** (1 / SHAPE)) >= END:
                        break
                    failures.append({"time": time, "fuse": fuse, "asset_class": name})
                    if name == "transformer":
                        lives.append(life | {"ended": time})
                        life = life | {"began": time}
                lives.append(life | {"ended": np.nan})
    return Spurs(pd.DataFrame(lives), pd.DataFrame(failures))
