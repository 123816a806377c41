"""The part of the join that needs no outages, so that it can be done while they are being read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.history.arrays import as_category, codes_of, extended
from gridage.history.attributes import with_attributes
from gridage.history.history import ClassFacts
from gridage.history.labels import LABELS, preferred_spellings, respell
from gridage.history.lives import class_facts
from gridage.schemas.arrays import Integers
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding


class RegisterIndex(NamedTuple):
    """The register with one spelling for each label and attribute, as categories, and an `id_number`."""

    assets: pd.DataFrame
    inspected: Integers
    """The id number of each inspection. Ids that the register lacks have numbers above all of its own."""
    classes: dict[str, ClassFacts]
    findings: list[Finding]

    def values(self, label: str) -> list[str]:
        """The values that a label has in the register."""
        return list(self.assets[label].cat.categories)

    def id_numbers(self, failed: pd.Series, inspected: pd.Series) -> list[Integers]:
        """The numbers of the outages' ids and of the inspections'. A blank is -1.

        An id that the register lacks has a number of its own, unless it matches a single one in another case.
        """
        registered = self.assets["id_number"].to_numpy().max(initial=-1) + 1
        numbers = [self._numbers_of(failed, registered), self.inspected.copy()]
        strays = [ids[own >= registered] for ids, own in zip((failed, inspected), numbers, strict=True)]
        if any(len(ids) for ids in strays):
            wanted = [ids.str.upper() for ids in strays]
            matches = self._in_any_case(pd.concat(wanted))
            for own, ids, others in zip(numbers, wanted, codes_of(*strays), strict=True):
                found = matches.reindex(ids).to_numpy(float)
                own[own >= registered] = np.where(np.isnan(found), registered + others, found)
        return numbers

    def _numbers_of(self, ids: pd.Series, otherwise: int) -> Integers:
        """The register is looked up among the ids, since it is the larger."""
        codes, distinct = pd.factorize(ids)
        places = pc.index_in(pa.array(self.assets["asset_id"]), pa.array(distinct.astype("str")))
        numbers = np.full(len(distinct) + 1, otherwise)
        numbers[places.fill_null(-1).to_numpy()] = self.assets["id_number"]
        numbers[-1] = -1
        return numbers[codes]

    def _in_any_case(self, wanted: pd.Series) -> pd.Series:
        """The id number for each of these capitalised ids that stands for just one of the register's."""
        upper = self.assets["asset_id"].str.upper()
        near = upper.isin(wanted.unique()).to_numpy()
        matches = pd.Series(self.assets["id_number"].to_numpy()[near], index=upper[near]).drop_duplicates()
        return matches[~matches.index.duplicated(keep=False)]


def index_register(assets: pd.DataFrame, conditions: pd.DataFrame, config: Config) -> RegisterIndex:
    """`assets` and `conditions` are the records in force."""
    numbers, inspected = codes_of(assets["asset_id"], conditions["asset_id"])
    labels = {}
    for label in LABELS:
        column = assets[label] if assets[label].dtype == "category" else as_category(assets[label])
        (labels[label],) = respell([column], preferred_spellings(label, config))
    assets, findings = with_attributes(
        extended(assets, id_number=numbers.copy(), **labels), config.attributes
    )
    return RegisterIndex(assets, inspected, class_facts(assets, config), findings)
