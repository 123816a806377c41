"""The [sources] block that answers a file's questions: as TOML to paste, or written into gridage.toml.

Rows are matched across files only within one source, so files with the same headers share one block.
"""

from __future__ import annotations

import glob
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Any

import tomlkit
from pydantic import ValidationError

from gridage.readers.ambiguity import Setting, Support, answered
from gridage.schemas.config import Config
from gridage.schemas.config.loading import parse_config
from gridage.schemas.config.sources import Source, source_for
from gridage.schemas.errors import ConfigError, GridageError
from gridage.schemas.text import fold, toml_key, toml_value

#: The constants that say which part of the network, or of its outages, a file holds.
_LABELS = ("asset_class", "region", "feeder_id", "voltage_level", "planned", "excluded")


def block_name(source_file: str, taken: Container[str]) -> str:
    """A free name for a file's block, made from the name of the file."""
    stem = PurePosixPath(source_file).name.partition(".")[0]
    name = re.sub(r"[^a-z0-9]+", "_", re.sub(r"\d[\d_-]+\d", " ", fold(stem))).strip("_") or "export"
    while name in taken:
        name += "_2"
    return name


def sources_block(settings: Sequence[Setting], source_file: str, source: str, taken: Container[str]) -> str:
    """TOML to paste into gridage.toml. `source` names the block that the file already matches, if any."""
    if not settings:
        return ""
    name = source or block_name(source_file, taken)
    first = "# Add these keys to the block that you have." if source else ""
    tables: dict[tuple[str, ...], list[str]] = {
        (): [first or f"files = {toml_value(glob.escape(source_file))}"]
    }
    for (*table, key), setting in {setting.path: setting for setting in settings}.items():
        value, *others = map(toml_value, setting.choices or ["…"])
        line = f"{toml_key(key)} = {value}" + (f"  # or {', '.join(others)}" if others else "")
        is_guess = setting.support is Support.GUESS or not setting.choices
        tables.setdefault(tuple(table), []).append(f"# {line}" if is_guess else line)
    return "\n".join(
        line
        for table, lines in tables.items()
        for line in (f"[{'.'.join(map(toml_key, ('sources', name, *table)))}]", *lines)
    )


def _may_lend(source: Source, source_file: str) -> bool:
    """Layers and districts have the same headers, so a stated label passes only to a file that names it."""
    texts = [source.constants.get(name, "") for name in _LABELS]
    name, *stated = (re.sub(r"[\W_]", "", fold(text)) for text in (source_file.partition("/")[2], *texts))
    return all(label in name for label in stated)


@dataclass
class Placement:
    """A file's block: one that the project has, or a new one, with the answers that are added to it."""

    source_file: str
    project: Config
    name: str
    """The block's name, or "" while the file needs none."""
    base: Source
    alike: list[str]
    """The project's files that have the same headers."""
    others: list[str]
    """Its other files of the same kind."""
    pages: str = ""
    """The pattern that the file shares with the other pages of its export, if it has any."""
    answers: dict[tuple[str, ...], Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, source_file: str, config: Config, alike: list[str], files: list[str], pages: str = ""
    ) -> Placement:
        """The block of the newest file that is `alike`, else the one that matches the file's name, if any."""
        alike = [file for file in alike if _may_lend(source_for(config.sources, file)[1], source_file)]
        name, source = source_for(config.sources, alike[-1] if alike else source_file)
        own = source_for(config.sources, source_file)
        if own[0] and not name:
            name, source = own
        return cls(
            source_file, config, name, source, alike, [file for file in files if file not in alike], pages
        )

    @property
    def is_borrowed(self) -> bool:
        """Whether the block also reads files with other headers, which new keys might spoil."""
        return bool(self.name) and any(
            source_for(self.project.sources, file)[0] == self.name for file in self.others
        )

    def afresh(self) -> Placement:
        """The placement with no block."""
        return Placement(self.source_file, self.project, "", Source(), self.alike, self.others, self.pages)

    def answer(self, path: tuple[str, ...], value: Any) -> None:
        """Set one key. Raises ConfigError for a value that the key cannot have."""
        try:
            answered(self.base, (self.answers | {path: value}).items())
        except ValidationError as error:
            raise ConfigError(f"{error.errors()[0]['msg']}.") from None
        self.answers[path] = value

    def keep_findings(self, columns: Mapping[str, str | list[str]], decided: Mapping[str, str]) -> None:
        """Write down the columns and keys that this file's values showed, for the files that follow."""
        if self.is_borrowed and not self.answers:
            return
        found: dict[tuple[str, ...], Any] = {("columns", name): theirs for name, theirs in columns.items()}
        if found or self.answers or "encoding" in decided:
            found |= {(key,): value for key, value in decided.items() if not getattr(self.base, key)}
        self.answers = found | self.answers

    def config(self) -> Config:
        """The project's settings with this block in force."""
        name, source = self._block()
        sources = {name: source} if name else {}
        return self.project.model_copy(update={"sources": sources})

    def shown(self) -> str:
        """The block as TOML, if it is new or has changed."""
        name, source = self._block()
        if not name or source == self.project.sources.get(name):
            return ""
        keys = source.model_dump(exclude_unset=True)
        keys = {key: keys[key] for key in Source.model_fields if key in keys}
        return tomlkit.dumps({"sources": {name: keys}}).strip()

    def written_into(self, text: str) -> str:
        """gridage.toml with the block in it. All else in it, comments too, stays as it is."""
        name, source = self._block()
        if not (block := self.shown()):
            return text
        newline = "\r\n" if "\r\n" in text else "\n"
        text = text.replace("\r\n", "\n")
        if name in self.project.sources:
            text = self._edited(text, name, source)
        elif source_for(self.project.sources, self.source_file)[0] and (
            first := re.search(r"(?m)^(?:#.*\n)*\[sources\b", text)
        ):
            text = f"{text[: first.start()]}{block}\n\n{text[first.start() :]}"  # The first match wins.
        else:
            text = f"{text.rstrip()}\n\n{block}\n".lstrip("\n")
        try:
            is_in_force = source_for(parse_config(text).sources, self.source_file) == (name, source)
        except ConfigError:
            is_in_force = False
        if not is_in_force:
            raise GridageError(
                "The way that gridage.toml writes its sources leaves no place for this block. Put it before "
                f"the others yourself, and add the file again:\n\n{block}"
            )
        return text.replace("\n", newline)

    def _edited(self, text: str, name: str, source: Source) -> str:
        document = tomlkit.parse(text)
        changes = self.answers | ({("files",): source.files} if source.files != self.base.files else {})
        for (*tables, key), value in changes.items():
            table: Any = document["sources"][name]
            for inner in tables:
                if inner not in table:
                    table[inner] = tomlkit.inline_table()
                table = table[inner]
            table[key] = value
        return tomlkit.dumps(document)

    def _block(self) -> tuple[str, Source]:
        matches = source_for(self.project.sources, self.source_file)[0] == self.name
        if not self.answers and (matches or not self.name):
            return self.name, self.base
        if self.name and not (self.is_borrowed and self.answers):
            name = self.name
            patterns = self.base.patterns if matches else [*self.base.patterns, self._pattern()]
        else:
            name = block_name(self.source_file, self.project.sources)
            patterns = [self._pattern()]
            patterns += [glob.escape(file) for file in self.alike if not fnmatchcase(file, patterns[0])]
        files = {("files",): patterns if patterns[1:] else patterns[0]} if patterns else {}
        return name, answered(self.base, (files | self.answers).items())

    def _pattern(self) -> str:
        """The file's name with * for its numbers, so that next month's export is read too."""
        exact = self.pages or glob.escape(self.source_file)
        folder, _, name = exact.rpartition("/")
        stem, dot, suffix = name.partition(".")
        wide = re.sub(r"\d[\d_-]+\d|\d{4}", "*", stem)
        pattern = f"{folder}/{wide}{dot}{suffix}"
        is_taken = any(fnmatchcase(fold(file), fold(pattern)) for file in self.others)
        return exact if is_taken or not re.search(r"[^\W\d_]{2}", wide) else pattern
