import re

import pytest

from gridage.schemas.config import Config
from gridage.schemas.config.loading import load_config, parse_config
from gridage.schemas.errors import ConfigError
from gridage.schemas.templates import CONFIG


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[network]\ntimezon = 'UTC'", "unknown key network.timezon. Did you mean timezone?"),
        ("[network]\n[causes]\n[network]", "A heading or a key may stand only once."),
        ("[network]\ncustomers = 1\ncustomers = 2\n", "A heading or a key may stand only once."),
        ("[classes.Oil cable]", '[classes."Oil cable"]'),
        ("[netwrok]", "Did you mean network?"),
        ("timezone = 'UTC'", "It belongs under [network]."),
        ("[causes]\nsystem = []", "Did you mean SYSTEM?"),
        ("[classes.cable]\nrenewal_cots = 1", "classes.cable.renewal_cots. Did you mean renewal_cost?"),
        ("[network]\ntimezone = 'Bratislava'", 'network.timezone: "Bratislava" is not a time zone'),
        ("[network]\ncustomers = 'many'", "network.customers is 'many'"),
        ("[network]\ncustomers = true", "network.customers is True"),
        ("[network]\nobserved_from = 2011", "network.observed_from is 2011"),
        ("[network]\nyear_starts = '02-29'", "network.year_starts"),
        (
            "[network]\nobserved_from = 2020-01-01\nobserved_to = 2019-01-01",
            "observed_to is before observed_from",
        ),
        ("[causes]\nSYSTEM = ['Storm']\nOFFSET = ['STORM']", '"STORM" is under both SYSTEM and OFFSET'),
        ("[classes.cable]\n[classes.Cable]", "cable and Cable"),
        ("[schedule]\ncron = 'nightly'", "schedule.cron"),
        ("[[scenarios]]\nname = 'a'\nshare = 2", "scenarios[1].share is 2"),
        ("[network]\ntimezone = Europe", "line 2"),
    ],
)
def test_an_error_names_the_key(text, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        parse_config(text)


def test_the_template_changes_nothing_and_all_of_its_keys_are_real():
    assert parse_config(CONFIG) == Config()
    assert parse_config(re.sub(r"(?m)^# (?=\[|\w+ = )", "", CONFIG)).scenarios[0].share == 0.01


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_opens_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "gridage.toml").write_text(
        '[causes]\r\nSYSTEM = ["Dožitie"]\r\n', encoding=encoding, newline=""
    )
    assert load_config(tmp_path).causes.SYSTEM == ["Dožitie"]
