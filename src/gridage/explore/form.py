"""From what is typed in the form to the keys of a scenario, and back."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from gridage.explore.fields import AMOUNT, AMOUNTS, OTHER_KEYS, POLICIES, Field, FieldKind, Group
from gridage.schemas.config.faults import Fault, ScenarioError
from gridage.schemas.errors import UsageError
from gridage.schemas.numbers import typed_number

#: What is typed or ticked, by the name of its field.
Entries = Mapping[str, Sequence[str]]

#: The keys of a scenario that hold lists of blocks.
_LISTS = ("measures", "devices")


class BadEntries(UsageError):
    """`messages` has a message by the name of each field that is wrong, or under "" for the whole."""

    def __init__(self, messages: dict[str, str]) -> None:
        super().__init__(" ".join(messages.values()))
        self.messages = messages


class Form:
    """The fields of one study, whose work begins in `first_year`."""

    def __init__(self, groups: list[Group], first_year: int) -> None:
        self.groups = [group for group in groups if group.all_fields()]
        self.fields = {field.name: field for group in groups for field in group.all_fields()}
        self.first_year = first_year

    def up_to_date(self, entries: Entries) -> Entries:
        """An address from an earlier run may have budgets for years that are now the first, or are past."""
        passed = sorted(
            name
            for name in entries
            if re.fullmatch(r"budget\.[0-9]{4}", name) and int(name[-4:]) <= self.first_year
        )
        kept = {name: texts for name, texts in entries.items() if name not in passed}
        return kept | {"budget": entries[passed[-1]]} if passed else kept

    def keys(self, entries: Entries) -> dict[str, Any]:
        """The keys of the scenario that the entries describe. Raises BadEntries."""
        entries = self.up_to_date(entries)
        tree: dict[Any, Any] = {}
        budgets = {}
        unknown = f"The address sets {', '.join(sorted(entries.keys() - self.fields.keys()))}"
        faults = {"": f"{unknown}, which this run lacks."} if entries.keys() - self.fields.keys() else {}
        for field in self._filled(entries):
            try:
                value = _parsed(field, entries[field.name])
            except ValueError as error:
                faults[field.name] = str(error)
                continue
            if field.path[0] == "budget":
                budgets[str(field.path[1] if field.path[1:] else self.first_year)] = value
                continue
            branch = tree
            for step in field.path[:-1]:
                branch = branch.setdefault(step, {})
            branch[field.path[-1]] = value
        if budgets:
            # Each has its year, so that a scenario that is saved today means the same next year.
            tree["budget"] = budgets if len(budgets) > 1 else next(iter(budgets.values()))
        amount = tree.pop(AMOUNT, None)
        other = tree.pop(OTHER_KEYS, {})
        if twice := sorted(other.keys() & {*tree, "name"}):
            faults[OTHER_KEYS] = f"{twice[0]} has a field of its own. Set it in one place only."
        if amount in self.fields and not (amount in other or "".join(entries.get(amount, ())).strip()):
            faults[amount] = "Fill this in, or choose another limit under “How much”."
        if faults:
            raise BadEntries(faults)
        return tree | {key: list(tree[key].values()) for key in _LISTS if key in tree} | other

    def entries(self, keys: Mapping[str, Any]) -> dict[str, list[str]]:
        """The entries that give these keys. What the fields cannot hold goes under "Other keys"."""
        keys = {key: value for key, value in keys.items() if key != "name"}
        if isinstance(keys.get("budget"), list | dict):
            keys["budget"] = self._budgets_by_year(keys["budget"])
        other = {key: value for key, value in keys.items() if not self._holds(key, keys)}
        entries = self._entries({key: keys[key] for key in keys if key not in other})
        if amount := next((key for key in AMOUNTS if key in keys), None):
            entries[AMOUNT] = [amount]
        return entries | ({OTHER_KEYS: [tomlkit.dumps(other).strip()]} if other else {})

    def _budgets_by_year(self, budget: list[float] | dict[str, float]) -> dict[str, float] | float:
        pairs = enumerate(budget, self.first_year) if isinstance(budget, list) else sorted(budget.items())
        years = {str(self.first_year): 0.0}
        years |= {str(max(int(year), self.first_year)): amount for year, amount in pairs}
        return years if len(years) > 1 else years[str(self.first_year)]

    def placed(self, error: ScenarioError, entries: Entries) -> dict[str, str]:
        """The messages of a scenario that was refused, each at its field and in the words of the form."""
        messages: dict[str, str] = {}
        for fault in error.faults:
            if field := self._field_at_fault(fault, entries):
                message = fault.worded(self._words(fault, field, entries))
                messages.setdefault(field.name, message[:1].upper() + message[1:])
            else:
                messages[OTHER_KEYS if OTHER_KEYS in entries else ""] = str(error)
        return messages

    def _field_at_fault(self, fault: Fault, entries: Entries) -> Field | None:
        """None for a fault of the whole, or of a key that stands under "Other keys"."""
        path = fault.path
        if not path or path[0] in tomllib.loads(entries.get(OTHER_KEYS, [""])[-1]):
            return None
        filled = self._filled(entries)
        if path[0] in _LISTS and path[1:]:
            # A scenario's list leaves out the measures and devices that the form has left empty.
            places = sorted({field.path[1] for field in filled if field.path[0] == path[0]})
            path = (path[0], places[int(path[1])], *path[2:])
        return next(
            (each for each in (*filled, *self.fields.values()) if each.path[: len(path)] == path), None
        )

    def _words(self, fault: Fault, about: Field, entries: Entries) -> dict[str, str]:
        """The labels of the keys in the same block as the field, the policy, and a limit in its unit."""
        block = about.path[:2] if about.path[0] in _LISTS else ()
        words = {"where": "an area"}
        for field in (each for each in self.fields.values() if each.path[: len(block)] == block):
            label = field.label.split(",")[0].removeprefix("Or ")
            words.setdefault(str(field.path[len(block)]), f"“{label[0].upper()}{label[1:]}”")
        if policy := entries.get("policy"):
            words["policy"] = f"“{POLICIES[policy[-1]]}”"
        if (limit := fault.values.get("limit")) is not None:
            words["limit"] = f"{100 * limit:g} %" if about.kind is FieldKind.PERCENT else f"{limit:g}"
        return words

    def _filled(self, entries: Entries) -> list[Field]:
        return [
            field
            for field in self.fields.values()
            if any(text.strip() for text in entries.get(field.name, ()))
            and all(set(entries.get(name, ())) & set(values) for name, values in field.when.items())
        ]

    def _entries(self, keys: Mapping[str, Any]) -> dict[str, list[str]]:
        found = {name: _texts(field, _at(keys, field.path)) for name, field in self.fields.items()}
        if isinstance(budgets := keys.get("budget"), dict):
            for year, amount in budgets.items():
                found["budget" if year == str(self.first_year) else f"budget.{year}"] = _texts(
                    self.fields["budget"], amount
                )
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
            items = value if isinstance(value, list) else []
            value = items[step] if step < len(items) else None
        else:
            value = value.get(step) if isinstance(value, Mapping) else None
    return value


def _texts(field: Field, value: Any) -> list[str]:
    if field.kind in (FieldKind.NUMBER, FieldKind.PERCENT) and isinstance(value, int | float):
        number = value * 100 if field.kind is FieldKind.PERCENT else value
        return [f"{number:,.12g}" if number >= 10_000 else f"{number:.12g}"]
    if field.kind is FieldKind.FLAG and isinstance(value, bool):
        value = str(value).lower()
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
            return typed_number(text, percent=field.kind is FieldKind.PERCENT)
        case FieldKind.WORDS:
            return [word.strip() for word in text.split(",") if word.strip()]
        case FieldKind.CHOICES:
            return list(texts)
        case FieldKind.FLAG:
            return text == "true"
        case FieldKind.TOML:
            try:
                return tomllib.loads(text)
            except tomllib.TOMLDecodeError as error:
                raise ValueError(f"This is not valid TOML: {error}. Text needs quotes.") from None
    return text
