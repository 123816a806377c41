"""Everything that a run publishes about its models: the tables and the warnings."""

from __future__ import annotations

import pandas as pd

from gridage.ageing.attribute_tables import (
    add_attribute_effects,
    attribute_findings,
    outlier_findings,
)
from gridage.ageing.cause_evidence import cause_evidence
from gridage.ageing.class_fit import PooledFit
from gridage.ageing.findings import cause_findings, class_findings, network_findings
from gridage.ageing.plain_models import PlainModel, plain_models
from gridage.ageing.tables import add_class, age_profile
from gridage.level.findings import level_findings
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.rows import Rows
from gridage.schemas.tables import models as tables
from gridage.schemas.vocabulary import CAUSE_GROUPS


def describe_models(classes: list[PooledFit], causes: list[tuple[str, str]], assets: pd.DataFrame) -> Outcome:
    """`causes` are the history's commonest, and `assets` is the register, from which warnings take ids."""
    rows, findings, every = Rows(tables.TABLES), list[Finding](), list[PlainModel]()
    for pooled in classes:
        profile = age_profile(pooled.fit.given.exposure)
        plain = plain_models(pooled, profile[1].sum(axis=1))
        add_class(rows, pooled, plain, profile)
        add_attribute_effects(rows, pooled.fit)
        findings += [*outlier_findings(pooled.fit, assets), *class_findings(pooled, plain)]
        every += plain
    findings += [*level_findings(classes, every), *network_findings(classes, every)]
    findings += attribute_findings([pooled.fit for pooled in classes])
    evidence = cause_evidence([pooled.fit.modelled for pooled in classes], causes) if classes else []
    for each in sorted(evidence, key=lambda each: CAUSE_GROUPS.index(each.cause_group)):
        rows.add(tables.CAUSE_EVIDENCE, **each._asdict() | {"verdict": each.verdict.value})
        findings += cause_findings(each)
    return Outcome(rows.frames(), findings)
