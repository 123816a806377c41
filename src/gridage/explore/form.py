"""From what is typed in the form to the keys of a scenario, and back."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import tomlkit

from gridage.explore.fields import AMOUNT, AMOUNTS, OTHER_KEYS, Field, FieldKind, Group
from gridage.schemas.config.loading import Fault
from gridage.schemas.errors import UsageError

#: What is typed or ticked, by the name of its field.
Entries = Mapping[str, Sequence[str]]

_NUMBER = re.compile(r"(-?(?:\d{1,3}(?:[, ]\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d{1,2})?) ?([a-z%]*)")
_MULTIPLES = {
    "": 1,
    "k": 10**3,
    "thousand": 10**3,
    "m": 10**6,
    "million": 10**6,
    "bn": 10**9,
    "billion": 10**9,
}


class BadEntries(UsageError):
    """`messages` has a message by the name of each field that is wrong, or under "" for the whole."""

    def __init__(self, messages: dict[str, str]) -> None:
        super().__init__(" ".join(messages.values()))
        self.messages = messages


class Form:
    """The fields of one study."""

    def __init__(self, groups: list[Group]) -> None:
        self.groups = [group for group in groups if group.all_fields()]
        self.fields = {field.name: field for group in groups for field in group.all_fields()}

    def keys(self, entries: Entries) -> dict[str, Any]:
        """The keys of the scenario that the entries describe. Raises BadEntries."""
        tree: dict[Any, Any] = {}
        unknown = f"The address sets {', '.join(sorted(entries.keys() - self.fields.keys()))}"
        faults = {"": f"{unknown}, which this project lacks."} if entries.keys() - self.fields.keys() else {}
        for field in self._filled(entries):
            try:
                value = _parsed(field, entries[field.name])
            except ValueError as error:
                faults[field.name] = str(error)
                continue
            branch = tree
            for step in field.path[:-1]:
                branch = branch.setdefault(step, {})
            branch[field.path[-1]] = value
        amount, other = tree.pop(AMOUNT, None), tree.pop(OTHER_KEYS, {})
        if twice := sorted(other.keys() & {*tree, "name"}):
            faults[OTHER_KEYS] = f"{twice[0]} has a field of its own. Set it in one place only."
        if amount in self.fields and not (amount in other or "".join(entries.get(amount, ())).strip()):
            faults[amount] = "Fill this in, or choose another limit under “How much”."
        if faults:
            raise BadEntries(faults)
        if budgets := tree.get("budget"):
            yearly = [budgets[max(at for at in budgets if at <= year)] for year in range(max(budgets) + 1)]
            tree["budget"] = yearly if len(yearly) > 1 else yearly[0]
        if measures := tree.get("measures"):
            tree["measures"] = list(measures.values())
        return tree | other

    def entries(self, keys: Mapping[str, Any]) -> dict[str, list[str]]:
        """The entries that give these keys. What the fields cannot hold goes under "Other keys"."""
        keys = {key: value for key, value in keys.items() if key != "name"}
        other = {key: value for key, value in keys.items() if not self._holds(key, keys)}
        entries = self._entries({key: keys[key] for key in keys if key not in other})
        if amount := next((key for key in AMOUNTS if key in keys), None):
            entries[AMOUNT] = [amount]
        return entries | ({OTHER_KEYS: [tomlkit.dumps(other).strip()]} if other else {})

    def placed(self, faults: list[Fault], entries: Entries) -> dict[str, str]:
        """The messages of a scenario that was refused, each by the field that it is about."""
        filled = self._filled(entries)
        measures = sorted({field.path[1] for field in filled if field.path[0] == "measures"})
        messages: dict[str, str] = {}
        for path, message in faults:
            if path[:1] == ("measures",) and len(path) > 1 and measures:
                path = ("measures", measures[int(path[1])], *path[2:])
            near = [field for field in self.fields.values() if field.path == path] or sorted(
                (field for field in filled if field.path[:1] == path[:1]),
                key=lambda field: -len(set(field.path) & set(path)),
            )
            name = near[0].name if near else OTHER_KEYS if path else ""
            messages.setdefault(name, message[:1].upper() + message[1:])
        return messages

    def _filled(self, entries: Entries) -> list[Field]:
        return [
            field
            for field in self.fields.values()
            if any(text.strip() for text in entries.get(field.name, ()))
            and all(set(entries.get(name, ())) & set(values) for name, values in field.when.items())
        ]

    def _entries(self, keys: Mapping[str, Any]) -> dict[str, list[str]]:
        found = {name: _texts(field, _at(keys, field.path)) for name, field in self.fields.items()}
        return {name: texts for name, texts in found.items() if texts}

    def _holds(self, key: str, keys: Mapping[str, Any]) -> bool:
        """Whether the key comes back unchanged from the fields."""
        deciding = {name: keys[name] for name in ("policy", "group_by", "targets", key) if name in keys}
        try:
            entries = self._entries(deciding) | {AMOUNT: [name for name in deciding if name in AMOUNTS]}
            return bool(self.keys(entries).get(key) == keys[key])
        except BadEntries:
            return False


def _at(value: Any, path: tuple[str | int, ...]) -> Any:
    for step in path:
        if isinstance(step, int):
            items = value if isinstance(value, list) else [value]
            value = items[step] if step < len(items) else None
        else:
            value = value.get(step) if isinstance(value, Mapping) else None
    return value


def _texts(field: Field, value: Any) -> list[str]:
    if field.kind in (FieldKind.NUMBER, FieldKind.PERCENT) and isinstance(value, int | float):
        number = value * 100 if field.kind is FieldKind.PERCENT else value
        return [f"{number:,.12g}" if number >= 10_000 else f"{number:.12g}"]
    if field.kind is FieldKind.WORDS and isinstance(value, list):
        return [", ".join(map(str, value))]
    texts = value if isinstance(value, list) and field.kind is FieldKind.CHOICES else [value]
    return [text for text in texts if isinstance(text, str) and text in (field.options or [text])]


def _parsed(field: Field, texts: Sequence[str]) -> Any:
    """Raises ValueError, with a message for the user."""
    text = texts[-1].strip()
    if strays := [each for each in texts if field.options and each not in field.options]:
        raise ValueError(f"The address asks for “{strays[0]}”, which is not among the choices.")
    match field.kind:
        case FieldKind.NUMBER | FieldKind.PERCENT:
            return _number(text, percent=field.kind is FieldKind.PERCENT)
        case FieldKind.WORDS:
            return [word.strip() for word in text.split(",") if word.strip()]
        case FieldKind.CHOICES:
            return list(texts)
        case FieldKind.TOML:
            try:
                return tomllib.loads(text)
            except tomllib.TOMLDecodeError as error:
                raise ValueError(f"This is not valid TOML: {error}. Text needs quotes.") from None
    return text


def _number(text: str, *, percent: bool) -> int | float:
    multiples = dict.fromkeys(("", "%"), Decimal("0.01")) if percent else _MULTIPLES
    found = _NUMBER.fullmatch(" ".join(text.lower().split()))
    if not found or found[2] not in multiples or not re.match(r"-?\.?\d", text) or text.startswith("0,"):
        examples = "1.5" if percent else "1500, 1.5k or 2.5m"
        raise ValueError(f"“{text}” is not a number. Write it as {examples}, with a point for decimals.")
    number = Decimal(re.sub("[, ]", "", found[1])) * multiples[found[2]]
    if number < 0:
        raise ValueError("This cannot be negative.")
    return int(number) if number == int(number) and number < 2**53 else float(number)
