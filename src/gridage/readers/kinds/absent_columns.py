"""Columns that a file lacks, or that it may have under a header that was not understood."""

from __future__ import annotations

from gridage.readers.ambiguity import Question, Support, quoted_list
from gridage.readers.mapping.layout import unused
from gridage.readers.mapping.points import UNSAID
from gridage.readers.mapping.reading import Reading


def is_unsettled(reading: Reading, *names: str) -> bool:
    """Whether none of these columns is read, and the configuration has switched none of them off."""
    return {*reading.places, *reading.source.columns}.isdisjoint(names)


def report_absent(reading: Reading, loss: str, *names: str, warn_if_likely: bool = False) -> None:
    """Say that none of these columns was read, and which unused ones would fit.

    It is only a note where nothing can have been missed: the file has no column to spare, or, with
    `warn_if_likely`, none that might be the one.
    """
    if not is_unsettled(reading, *names) or not len(reading.sheet):
        return
    problem = f"No column is recognised as {' or '.join(names)}, so {loss}."
    likely = any(one.header >= UNSAID for name in names for one in reading.layout.spare(name))
    has_spare = any(reading.sheet.headers[place] for place in unused(reading.sheet, reading.places))
    if not (likely if warn_if_likely else has_spare):
        reading.notes.append(problem)
        return
    settings = [reading.layout.suggestion(reading.declared.column(name)) for name in names]
    fitting = [setting for setting in settings if any(setting.choices)]
    reading.warn(
        "column_not_found",
        problem,
        *(fitting or settings[:1]),
        key_cure=f'if the file has one, name it under {(fitting or settings)[0].key}; if not, set that to ""',
        needed=likely and any(reading.declared.column(name).changes_indices for name in names),
    )


def offer_columns(reading: Reading) -> None:
    """Add a question for each column that a header points to, but not surely enough for it to be read."""
    asked = {setting.key for notice in reading.warnings for setting in notice.question.settings}
    for column in reading.declared.columns:
        if column.name in reading.layout.inferred:
            continue
        likely = [one for one in reading.layout.spare(column.name) if one.header > UNSAID]
        if likely and is_unsettled(reading, column.name) and f"columns.{column.name}" not in asked:
            if column.useless_without and column.useless_without not in reading.places:
                continue
            headers = quoted_list(reading.sheet.headers[one.places[0]] for one in likely)
            setting = reading.layout.suggestion(column)
            choices = [reading.layout.named(one.places) for one in likely]
            setting = setting._replace(choices=[*choices, ""], support=Support.GUESS)
            reading.offers.append(
                Question(f"{headers} may be {column.name}, but is not read.", (setting,), needed=False)
            )
