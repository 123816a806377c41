"""The axes of a forecast's arrays.

A component is a class and a cause group, numbered class by class. One more, the last, holds the failures
that no model covers.
"""

from gridage.schemas.vocabulary import AGEING_GROUPS, CAUSE_GROUPS

#: Every forecast carries three measures, in this order: failures, customers interrupted, customer minutes.
FAILURES, CUSTOMERS, MINUTES = range(3)
MEASURES = 3
#: A load has a fourth row, for the square of its failures' relative size in minutes.
SQUARES = 3
#: The number of cause groups, and of those that age. These come first.
GROUPS, AGEING = len(CAUSE_GROUPS), len(AGEING_GROUPS)
