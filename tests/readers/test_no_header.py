"""The first row of a file with no header may be personal data."""

import pytest

from support.exports import read
from support.nights import export, night

ROWS = "".join(f"2024-03-{day:02} 10:00,60,5,Resident {day},dialysis\n" for day in range(1, 25))


@pytest.mark.parametrize("source", ["", 'columns.started_at = "Start"'])
def test_it_is_shown_in_the_terminal_and_never_published(project, source):
    assert '"dialysis"' in read(ROWS, source=source).refusal_in_full
    project.configure(f'[sources.bare]\nfiles = "outages/bare.csv"\n{source}')
    project.put("outages/bare.csv", ROWS)
    project.put("outages/good.csv", export(1, 2))
    made = night(project)
    assert "started_at" in made.messages("file_held_back")[0]
    assert "dialysis" not in made.tables["source_files"].to_csv() + str(made.findings)
