import tomllib

import pytest

from gridage.schemas.database_url import expand, redact_config, scrub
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
        'url = "postgresql://me:s3cret@db/oms"  # ask dba@example.org',
        'oms = { database = "postgresql://me:s3cret@db/oms", query = "SELECT @year" }',
        'url = "postgresql://db/oms?password=a\\"s3cret"',
        'password = "s3cret"',
        "# db_password = 's3cret'",
        "oms = { password = 's3cret', kind = 'outages' }",
    ],
)
def test_a_redacted_configuration_has_no_password_and_is_still_toml(line):
    text = redact_config(
        f'{line}\nother = "postgresql://me:${{PW}}@db/oms"\nplain = "postgresql://me@db:1/x"'
    )
    assert "s3cret" not in text
    assert tomllib.loads(text)["other"] == "postgresql://me:${PW}@db/oms"
    assert tomllib.loads(text)["plain"] == "postgresql://me@db:1/x"


@pytest.mark.parametrize(
    "text",
    [
        'url = "postgresql://me:${PW}@db/oms"  # ask dba@example.org',
        "url = 'postgresql://db:5432/oms?password=${PW}'  # it's dba@example.org's",
        'query = """\nSELECT "a" -- # b\nWHERE pwd = 1"""\nname = ""\nkeep = { secret=\'no\', PWD = 1 }',
    ],
)
def test_a_configuration_with_no_password_is_kept_to_the_letter(text):
    assert tomllib.loads(text) and redact_config(text) == text


@pytest.mark.parametrize(
    "text", ["url = postgresql://me:s3cret@db", 'url = "postgresql://me:s3cret@db', "password = s3cret"]
)
def test_a_configuration_that_is_not_toml_loses_its_password_too(text):
    assert "s3cret" not in redact_config(text)


def test_a_drivers_message_loses_the_password(monkeypatch):
    monkeypatch.setenv("PW", "s3 cret")
    assert scrub("bad 's3 cret'\n or s3%20cret", "postgresql://me:${PW}@db/oms") == "bad '***' or ***"
