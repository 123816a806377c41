"""The layout of a feeder as a single-line picture: distance from the breaker across, and spurs in lanes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gridage.report.wording import device_letter

#: The width is cut into this many steps to find a free lane.
STEPS = 200
#: A device takes up this share of the feeder's length, so that two in a row can be told apart.
DEVICE_SHARE = 0.02


class Stroke(NamedTuple):
    """A line. x is in per cent of the width, and y in lanes."""

    x1: float
    x2: float
    y1: int
    y2: int
    renewed: bool = False


class Mark(NamedTuple):
    """A device with its letter, or a load point with its `share` of the feeder's largest."""

    x: float
    y: int
    title: str
    letter: str = ""
    style: str = ""
    share: float = 0.0


@dataclass(frozen=True)
class SingleLine:
    """A feeder's picture. The trunk is in lane 0."""

    title: str
    caption: str
    strokes: list[Stroke] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    @property
    def lanes(self) -> tuple[int, int]:
        """The highest and the lowest lane."""
        used = [0, *(stroke.y2 for stroke in self.strokes)]
        return min(used), max(used)


def single_line(
    title: str,
    caption: str,
    assets: Sequence[Mapping[str, Any]],
    new_devices: Sequence[Mapping[str, Any]],
    renewed: set[str],
) -> SingleLine:
    """`assets` are one feeder's rows of `assets` that are in service, and `new_devices` of `device_plan`."""
    by_id = {row["asset_id"]: row for row in assets}
    children: dict[str | None, list[str]] = defaultdict(list)
    for name, row in by_id.items():
        children[row["fed_from"] if row["fed_from"] in by_id and row["fed_from"] != name else None].append(
            name
        )
    order = list(children[None])
    for name in order:
        order += children[name]

    def reaches(length: Mapping[str, float]) -> dict[str, float]:
        reach: dict[str, float] = {}
        for name in reversed(order):
            reach[name] = length[name] + max((reach[child] for child in children[name]), default=0)
        return reach

    length = {name: by_id[name]["length_km"] or 0.0 for name in order}
    if not any(length.values()):
        length = {name: float(bool(children[name])) for name in order}
    gap = DEVICE_SHARE * (max(reaches(length).values(), default=0) or 1)
    before = {row["asset_id"] for row in new_devices if not row["normally_open"]}
    before -= {name for name in order if by_id[name]["device"]}
    for name in order:
        length[name] += gap * (bool(by_id[name]["device"]) + (name in before))
    reach = reaches(length)
    scale = 100 / (max(reach.values(), default=0) or 1)
    largest = max((row["connected_customers"] or 0 for row in assets), default=0)
    picture = SingleLine(title, caption)
    taken = {1: np.zeros(STEPS + 3, dtype=int), -1: np.zeros(STEPS + 3, dtype=int)}

    def mark(name: str, start: float, end: float, lane: int) -> None:
        row = by_id[name]
        if customers := row["connected_customers"]:
            text = f"{name}: {customers:,.0f} customers"
            picture.marks.append(
                Mark(end, lane, text, "", "renewed" * (name in renewed), customers / largest)
            )
        elif name in renewed and not row["length_km"] and not row["device"]:
            picture.marks.append(Mark(end, lane, name, "", "renewed"))
        if row["device"]:
            picture.marks.append(
                Mark(
                    end - gap * scale / 2,
                    lane,
                    f"{name}: {row['device']}",
                    device_letter(row),
                    "renewed" * (name in renewed),
                )
            )
        for new in (each for each in new_devices if each["asset_id"] == name):
            # Where a device stands already, the new one is drawn over it.
            is_beyond = new["normally_open"] and not (row["device"] and row["normally_open"])
            x = end if is_beyond else (end - gap * scale if row["device"] else start) + gap * scale / 2
            text = f"New {new['device']} at {name}, in {new['year']}"
            picture.marks.append(Mark(x, lane, text, device_letter(new), "new"))

    def draw(name: str | None, x: float, lane: int) -> None:
        """The longest way on from an asset stays in its lane. Its spurs follow, the farthest first."""
        spurs = []
        while name is not None:
            end = x + length[name] * scale
            picture.strokes.append(Stroke(x, end, lane, lane, name in renewed))
            mark(name, x, end, lane)
            x = end
            onward = sorted(children[name], key=reach.__getitem__)
            name = onward.pop() if onward else None
            spurs += [(each, x) for each in reversed(onward)]
        for spur, start in reversed(spurs):
            if not reach[spur]:
                draw(spur, start, lane)
                continue
            span = slice(int(start * STEPS / 100), int((start + reach[spur] * scale) * STEPS / 100) + 3)
            side = int(np.sign(lane)) or min(taken, key=lambda each: taken[each][span].max())
            free = int(max(taken[side][span].max(), abs(lane))) + 1
            taken[side][span] = free
            picture.strokes.append(Stroke(start, start, lane, side * free))
            draw(spur, start, side * free)

    draw(max(children[None], key=reach.__getitem__, default=None), 0.0, 0)
    picture.marks.sort(key=lambda each: (bool(each.letter), each.style))
    return picture
