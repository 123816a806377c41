"""Which stored versions are news, and which are versions of one file, whatever its names have been.

The same rows are not news, however they are packed or named. But earlier content that is saved over a later
version of the same file is. A copy goes on as its original if that has left the inbox by the time the copy
changes: the file was moved. Otherwise it is a file of its own from then on.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field

from gridage.schemas.config import Config
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion


@dataclass
class FileHistory:
    """The versions of one kind of input. They must be recorded in the order of their places."""

    config: Config
    copies: dict[int, FileVersion] = field(default_factory=dict)
    """For each version that is not news, the version that first had its rows."""
    moved: dict[int, str] = field(default_factory=dict)
    """For each copy that came as a file with its rows left the inbox, that file's name."""
    _news: list[FileVersion] = field(default_factory=list)
    _files: dict[int, list[FileVersion]] = field(default_factory=dict)
    """For each version that is news, all those of its file."""
    _holds: dict[str, FileVersion] = field(default_factory=dict)
    """For each name, the version that first had the rows that it has now."""
    _contents: dict[int, str | None] = field(default_factory=dict)
    _originals: dict[str, list[FileVersion]] = field(default_factory=dict)
    """The versions that are news, by their content."""
    _newest: dict[str, FileVersion] = field(default_factory=dict)
    """The last news of each source."""
    _first_names: dict[object, FileVersion] = field(default_factory=dict)
    """Of the versions from earlier formats, the first with each digest, time of modification and source."""
    _gone: dict[str, object] = field(default_factory=dict)
    """The names that have left the inbox, each with the time at which that was seen."""

    def is_news(self, version: FileVersion, content: str | None) -> bool:
        """Record a version, if that is not yet done. `content` is the digest of its rows, if it has any."""
        if version.number not in self._contents:
            self._contents[version.number] = content
            self._gone |= dict.fromkeys(version.gone, version.read_at)
            self._gone.pop(version.source_file, None)
            if original := self._original(version, content):
                self._record_copy(version, original)
            else:
                self._record_news(version, content)
        return version.number not in self.copies

    def earlier(self, version: FileVersion) -> list[int]:
        """The numbers of the versions of the same file that came before this one."""
        return [one.number for one in self._files[version.number] if one.place < version.place]

    def previous(self, version: FileVersion, held_back: Container[int]) -> int | None:
        """The last of the `earlier` versions whose rows were merged."""
        merged = [one for one in self.earlier(version) if self._contents[one] and one not in held_back]
        return merged[-1] if merged else None

    def first_of(self, version: FileVersion) -> int:
        """A number that all the versions of one file share."""
        return self._files[version.number][0].number

    def versions_by_file(self) -> dict[int, list[FileVersion]]:
        """The versions of each file, from the earliest, by the number that `first_of` gives."""
        return {file[0].number: file for file in self._files.values()}

    def replaces_earlier(self, version: FileVersion) -> bool:
        """Whether a register or a works file replaces the earlier versions of its file."""
        return not version.released and source_for(self.config.sources, version.source_file)[1].mode is None

    def in_force_beside(self, version: FileVersion, held_back: Iterable[int]) -> Iterator[FileVersion]:
        """The earlier versions that neither this one nor another has replaced, from the latest."""
        replaced = set(held_back)
        replaced_sources = set()
        for other in reversed(self._news):
            name, source = source_for(self.config.sources, other.source_file)
            has_rows = self._contents[other.number] is not None or other.number == version.number
            if other.place > version.place or not has_rows or other.number in replaced:
                continue
            if name not in replaced_sources and other.number != version.number:
                yield other
            if source.mode == "replace":
                replaced_sources.add(name)
            elif self.replaces_earlier(other):
                replaced.update(self.earlier(other))

    def _original(self, version: FileVersion, content: str | None) -> FileVersion | None:
        name, source = source_for(self.config.sources, version.source_file)
        if version.released:
            first = self._first_names.setdefault((version.digest, version.modified_ns, name), version)
            return None if first.source_file == version.source_file else first
        # Whoever confirms a version, or withdraws what vanished from it, means that very one.
        if content is None or version.confirmed or version.drops_vanished:
            return None
        if held := self._holds.get(version.source_file):
            if self._contents[held.number] == content:
                return held
            # Otherwise the name holds only a copy, as a backup does, and may be given another.
            if self._goes_on(version.source_file, held):
                return None
        for original in reversed(self._originals.get(content, [])):
            same_source = source_for(self.config.sources, original.source_file)[0] == name
            # A source that is replaced by each export can truly return to what it said before.
            repeats = source.mode != "replace" or self._newest.get(name) is original
            renamed = self._moved_from(version, original) or version.stem == original.stem
            if (same_source and repeats) or (renamed and (same_source or not name)):
                return original
        return None

    def _moved_from(self, version: FileVersion, original: FileVersion) -> str | None:
        just_gone = (name for name, time in self._gone.items() if time == version.read_at)
        return next((name for name in just_gone if self._holds.get(name) is original), None)

    def _record_copy(self, version: FileVersion, original: FileVersion) -> None:
        if self._holds.get(version.source_file, original) is not original:
            del self._holds[version.source_file]
        if version.source_file not in self._holds and (name := self._moved_from(version, original)):
            self.moved[version.number] = name
            # It comes before any other copy that its old name came before.
            names = list(self._holds)
            names.insert(names.index(name), version.source_file)
            self._holds = {own: self._holds.get(own, original) for own in names}
        self.copies[version.number] = original
        self._holds[version.source_file] = original

    def _record_news(self, version: FileVersion, content: str | None) -> None:
        name = version.source_file
        held = self._holds.get(name)
        file = self._files[held.number] if held and self._goes_on(name, held) else []
        file.append(version)
        self._news.append(version)
        self._files[version.number] = file
        self._holds.pop(name, None)
        self._holds[name] = version
        self._newest[source_for(self.config.sources, name)[0]] = version
        if content:
            self._originals.setdefault(content, []).append(version)

    def _goes_on(self, name: str, held: FileVersion) -> bool:
        """Whether new rows under this name are the next version of the file whose rows it has had."""
        if self._files[held.number][-1] is not held:
            return False
        if held.source_file == name:
            return True
        for other, version in self._holds.items():
            if version is held and (other == name or other not in self._gone):
                return other == name
        return False
