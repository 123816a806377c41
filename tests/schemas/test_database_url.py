import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridage.schemas.config.loading import parse_config, recorded_config
from gridage.schemas.database_url import cleaned_record, expand, safe_address
from gridage.schemas.errors import ConfigError, GridageError

SOURCE = '[sources.oms]\nkind = "outages"\nquery = "SELECT @year"\n'


def test_a_password_from_the_environment_may_hold_any_character(monkeypatch):
    monkeypatch.setenv("PW", "a@b/c:d%")
    monkeypatch.setenv("WHOLE", "sqlite:///a b.db")
    assert expand("postgresql://me:${PW}@db/oms") == "postgresql://me:a%40b%2Fc%3Ad%25@db/oms"
    assert expand("postgresql://db/oms?password=${PW}").endswith("=a%40b%2Fc%3Ad%25")
    assert expand("${WHOLE}") == "sqlite:///a b.db"
    with pytest.raises(GridageError, match="NOT_THERE is not set"):
        expand("postgresql://me:${NOT_THERE}@db/oms")


@pytest.mark.parametrize(
    ("address", "safe"),
    [
        ("postgresql://me:s3cret@db:5432/oms", "postgresql://me:***@db:5432/oms"),
        ("postgresql://me:a@s3cret@db/oms", "postgresql://me:***@db/oms"),
        ("postgresql://mes3cret@db/oms", "postgresql://***@db/oms"),
        ("postgresql://me:1234/oms", "postgresql://me/oms"),
        ("postgresql://db/oms?password=s3cret", "postgresql://db/oms?***"),
        ("postgresql://db/oms?password=a@s3cret", "postgresql://***"),
        ("mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Ds3cret", "mssql+pyodbc://***"),
        ("writer:s3cret@host/bi", "***"),
        ("host=db password=s3cret", "***"),
        ("postgresql://me:${PW}@${HOST}:${PORT}/oms", "postgresql://me:${PW}@${HOST}:${PORT}/oms"),
        ("sqlite:///C:/data/oms 1.db", "sqlite:///C:/data/oms 1.db"),
    ],
)
def test_only_what_is_parsed_as_safe_is_kept(address, safe):
    assert safe_address(address) == safe == safe_address(safe)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.integers(0, 4), st.sampled_from(["", " ", ":", ";", "/", "@", ".", "#", "?", "=", "//", "\\"]))
def test_no_slip_between_the_parts_keeps_the_password(place, slip):
    marks = ["://", ":", "@", ":", "/"]
    marks[place] = slip
    address = "postgresql{}me{}s3cret{}db{}5432{}oms".format(*marks)
    assert "s3cret" not in safe_address(address)


@pytest.mark.parametrize(
    "text",
    [
        SOURCE + "database = 'writer:s3cret@host/bi'  # or me:s3cret@other",
        SOURCE + 'database = """\nme:\\u00733cret@host"""',
        'sources.oms = { database = "me s3cret db", kind = "outages", query = "dblink(password=s3cret)" }',
        '[publish]\npostgres = "postgresql://me;s3cret@db/oms"\n# postgres = "me s3cret"',
    ],
)
def test_the_recorded_settings_can_be_replayed_and_hold_no_password(text):
    recorded = recorded_config(text)
    assert "3cret" not in recorded and tomllib.loads(recorded).keys() == tomllib.loads(text).keys()
    assert recorded_config(recorded) == recorded == cleaned_record(text, None)[0]


@pytest.mark.parametrize(
    "text",
    [
        '[publish]\npostgres = "writer:s3cret@host/bi"',
        '[publish]\npostgress = "writer:s3cret@host/bi"',
        '[[publish]]\npostgres = "writer:s3cret@host/bi"',
        'publish = "writer:s3cret@host/bi"',
        '[sources]\noms = "writer:s3cret@host/bi"',
        SOURCE + 'database = ["writer:s3cret@host/bi"]',
        SOURCE + "database = writer:s3cret@host/bi",
    ],
)
def test_settings_that_are_refused_are_neither_quoted_nor_recorded(text):
    with pytest.raises(ConfigError) as refusal:
        parse_config(text)
    assert "s3cret" not in str(refusal.value) and recorded_config(text) == ""
    assert "s3cret" not in str(cleaned_record(text, f"gridage.toml: publish is {text!r}."))


def test_settings_with_no_password_are_kept_to_the_letter():
    text = "# It's ours.\n" + SOURCE + 'database = "postgresql://me:${PW}@db/oms"\nkeep = { "#" = \'a"b\' }\n'
    assert recorded_config(text) == text
