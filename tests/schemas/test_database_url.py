import tomllib

import pytest

from gridage.schemas.database_url import expand, redact, scrub
from gridage.schemas.errors import GridageError


def test_a_password_from_the_environment_may_hold_any_character(monkeypatch):
    monkeypatch.setenv("PW", "a@b/c:d%")
    monkeypatch.setenv("WHOLE", "sqlite:///a b.db")
    assert expand("postgresql://me:${PW}@db/oms") == "postgresql://me:a%40b%2Fc%3Ad%25@db/oms"
    assert expand("${WHOLE}") == "sqlite:///a b.db"
    with pytest.raises(GridageError, match="NOT_THERE is not set"):
        expand("postgresql://me:${NOT_THERE}@db/oms")


@pytest.mark.parametrize(
    "line",
    [
        'url = "postgresql://me:s3cret@db:5432/oms"',
        "url = 'postgresql+psycopg://me:a@s3cret/ b@db/oms'",
        "url = 'postgresql://db/oms?user=me&password=s3cret'",
        'url = "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Ds3cret%3B"',
        '# url = "postgresql://me:s3cret@db/oms"',
    ],
)
def test_a_redacted_configuration_has_no_password_and_is_still_toml(line):
    text = redact(f'{line}\nother = "postgresql://me:${{PW}}@db/oms"\nplain = "postgresql://me@db:1/x"')
    assert "s3cret" not in text
    assert tomllib.loads(text)["other"] == "postgresql://me:${PW}@db/oms"
    assert tomllib.loads(text)["plain"] == "postgresql://me@db:1/x"


def test_a_drivers_message_loses_the_password(monkeypatch):
    monkeypatch.setenv("PW", "s3 cret")
    assert scrub("bad 's3 cret'\n or s3%20cret", "postgresql://me:${PW}@db/oms") == "bad '***' or ***"
