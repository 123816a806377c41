"""The pages of one export, each stored as a file of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from gridage.readers.formats.pages import ALL_PAGES, Page, missing_part, series_of
from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.outcome import Extent, Finding


def doubt_about_page(
    version: FileVersion,
    versions: Sequence[FileVersion],
    summary: Callable[[FileVersion], ValidatedFile],
    config: Config,
) -> Finding | None:
    """The doubt about a file that is one page of more, unless the inbox has held all the pages beside it.

    `versions` are those of its kind, in their order. This is the one doubt that a later file can end.
    """
    if not (own := summary(version).page) or not (missing := missing_part([Page(*own)])):
        return None
    cure = ALL_PAGES
    if source_for(config.sources, version.source_file)[1].mode == "replace":
        cure = 'Under mode = "replace" each page would replace the last, so put them all into one zip file'
    else:
        for beside in _series_in_inbox(version, versions):
            files = {one.source_file: summary(one) for one in beside if not summary(one).held_back}
            pages = {
                file.content: Page(*file.page or Page(rows=file.rows_read))._replace(name=name)
                for name, file in files.items()
            }
            if not (missing := missing_part(list(pages.values()))):
                return None
    problem, rows = missing
    return Finding("file_incomplete", version.source_file, f"{problem} {cure}.", (), Extent(rows=rows))


def _series_in_inbox(version: FileVersion, versions: Sequence[FileVersion]) -> Iterator[list[FileVersion]]:
    """The files that are named like a version, after each run that added one while it was in the inbox."""
    series = series_of(version.source_file)
    inbox: dict[str, FileVersion] = {}
    for _, run in groupby(versions, lambda one: one.read_at):
        is_changed = False
        for one in run:
            inbox = {name: own for name, own in inbox.items() if name not in one.gone}
            if series_of(one.source_file) == series:
                inbox[one.source_file] = one
                is_changed = True
        if is_changed and version in inbox.values():
            yield list(inbox.values())
