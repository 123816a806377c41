"""The names of the axes of a forecast's arrays. A docstring gives an array's axes as [year, metric, …].

year         past years, or forecast years
metric       see `gridage.schemas.metrics`
cause group  CAUSE_GROUPS. The ageing groups come first.
class        the register's classes in order of name, and then UNMODELLED
component    each cause group of each class, class by class, and then UNMODELLED
area         the regions or the voltage levels in order of name, and then NO_AREA
state        the condition states, where 0 is "never inspected"
draw         the random draws
"""

from __future__ import annotations

from typing import Final

import numpy as np

from gridage.schemas.arrays import Floats
from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS

#: The number of cause groups, and of those that age.
GROUPS: Final = len(CAUSE_GROUPS)
AGEING: Final = len(AGEING_GROUPS)
#: The positions of SYSTEM, SYSTEM_OFFSET, OFFSET and UNKNOWN among the cause groups.
WEAR, WEATHER, OUTSIDE, NO_CAUSE = range(GROUPS)
#: The class or component of the failures that no model covers, and all the others.
UNMODELLED: Final = -1
MODELLED: Final = slice(UNMODELLED)
#: The area of what names none, and all the others.
NO_AREA: Final = -1
NAMED_AREAS: Final = slice(NO_AREA)


def component_count(classes: int) -> int:
    """The length of the `component` axis, for a register of this many classes."""
    return classes * GROUPS + 1


def components_of(class_index: int) -> slice:
    """The components of one class. The index after the last class's gives the unmodelled one."""
    return slice(class_index * GROUPS, (class_index + 1) * GROUPS)


def sum_by_class(by_component: Floats, axis: int) -> Floats:
    """An array whose `component` axis is added up to a `class` axis."""
    return np.add.reduceat(by_component, np.arange(0, by_component.shape[axis], GROUPS), axis=axis)


def for_each_component(by_class: Floats, axis: int) -> Floats:
    """An array whose `class` axis is spread to a `component` axis: each component has its class's value."""
    components = np.arange(component_count(by_class.shape[axis] - 1))
    return by_class.take(components // GROUPS, axis=axis)
