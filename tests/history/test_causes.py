import csv

import pandas as pd
import pytest

from gridage.history.causes import UNMATCHED, classify, rules_of, verdict
from gridage.schemas.config.network import Causes
from support import real_file

EXPECTED = {
    "SYSTEM": [
        "Dožitie a opotrebovanie", "DOZITIE A OPOTREBOVANIE",
        "Deterioration due to Ageing or Wear (excluding corrosion)",
        "Corrosion due to atmosphere/environment", "Equipment fault", "Failed Equipment",
        "Cable joint failure", "Lightning arrester failure", "Water treeing",
        "Faulty manufacturing, design, assembly or materials", "Premature Insulation Failure",
        "400 Decay/age of material/equipment", "EQUIPMENT_ERROR", "Porucha izolácie", "Stárnutí materiálu",
        "Průraz kabelu", "Elöregedés", "Kábelhiba", "Starzenie izolacji", "Zużycie", "Uszkodzenie kabla",
    ],
    "SYSTEM_OFFSET": [
        "Wind and Gale (excluding Windborne Material)", "Windborne Materials", "Lightning",
        "510 Wind, not trees", "Tree fell on conductor", "Environmental", "Overload",
        "Unsuitable Protection Characteristics", "Atmosférické vplyvy", "Búrka", "Pád stromu", "Bouřka",
        "Přetížení", "Vihar", "Villámcsapás", "Wichura", "Przeciążenie",
    ],
    "OFFSET": [
        "Equipment Failure Customer", "Cable dig in", "Third party", "Vermin, Wild Animals and Insects",
        "by Unknown Third Parties", "Failure of 132KV infeed from Adjacent DNO", "Fire not due to faults",
        "Vehicle hit pole", "POWER_SUPPLY", "760 Switching error or caused by construction or maintenance",
        "Cudzí zásah", "Poškodenie kábla pri výkopových prácach", "Cizí zavinění", "Idegen rongálás",
        "Madár", "Działanie osób trzecich", "Zwierzęta",
    ],
    "UNKNOWN": [
        "", "Cause Unknown", "No Fault Found", "Other", "Unplanned", "Not planned", "Neznáma príčina",
        "Neplánované", "Nem tervezett", "Nieznana", "xyzzy",
    ],
    "PLANNED": [
        "Planned work", "Scheduled, Planned Work", "Plánovaná odstávka", "Plánovaná údržba",
        "Tervezett karbantartás", "Prace planowe",
    ],
}  # fmt: skip


@pytest.mark.parametrize(
    ("cause", "group"), [(cause, group) for group, causes in EXPECTED.items() for cause in causes]
)
def test_built_in_rules(cause, group):
    assert verdict(cause, [])[0] == group


@pytest.mark.parametrize(
    "cause",
    [
        "Un-planned",
        "Non pre-arranged",
        "Fault - not a planned outage",
        "Unplanned - fault during planned work",
        "Cable fault, repair scheduled",
        "Inadequate preventive maintenance",
        "Porucha pri plánovanej práci",
    ],
)
def test_a_failure_is_never_taken_for_planned_work(cause):
    assert verdict(cause, [])[0] != "PLANNED"


def test_what_a_cause_denies_does_not_classify_it():
    assert {verdict(cause, [])[0] for cause in ("Non-storm equipment failure", "Cable (non-weather)")} == {
        "SYSTEM"
    }


def test_every_published_label_has_a_rule():
    labels = [
        row["label"] for row in csv.DictReader(real_file("causes/nafirs-codes.csv").read_text().splitlines())
    ]
    for name in ("nafirs-labels.txt", "us-cooperative.txt"):
        labels += real_file(f"causes/{name}").read_text().splitlines()
    for line in real_file("causes/ieee1782.txt").read_text().splitlines():
        category, parts = line.rstrip("}").split("={")
        labels += [category, *(f"{category} - {part}" for part in parts.split(","))]
    assert [label for label in labels if verdict(label, [])[1] == UNMATCHED] == []


def test_own_rules_go_first_and_exact_text_wins():
    rules = rules_of(Causes(SYSTEM=["*", "st*r*m (big)"], OFFSET=["Búrka", "Third party*"]))
    causes = ["  BURKA", "third  party", "Storm (big)", "Lightning", ""]
    assert [verdict(cause, rules)[0] for cause in causes] == [
        "OFFSET",
        "OFFSET",
        "SYSTEM",
        "SYSTEM",
        "SYSTEM",
    ]
    assert verdict("Storm (big)", rules)[1] == 'gridage.toml: "st*r*m (big)"'
    assert verdict("Big storm", rules_of(Causes(OFFSET=["storm"])))[0] == "SYSTEM_OFFSET"


def test_a_flag_beats_a_built_in_rule_for_planned_work():
    outages = pd.DataFrame(
        {"cause": ["Scheduled", "Scheduled", "Storm"], "planned": pd.array([None, False, True], "boolean")}
    )
    result = classify(outages, Causes())
    assert result["planned"].tolist() == [True, False, True]
    assert result["cause_group"].fillna("").tolist() == ["", "UNKNOWN", ""]


@pytest.mark.parametrize(
    ("cause", "group"),
    [
        ("Descarga atmosférica", "SYSTEM_OFFSET"),
        ("Queda de árvore", "SYSTEM_OFFSET"),
        ("Kabelschaden durch Bagger", "OFFSET"),
        ("Vieillissement du câble", "SYSTEM"),
        ("Transformador averiado", "SYSTEM"),
        ("Desligamento programado", "PLANNED"),
        ("Geplante Abschaltung", "PLANNED"),
        ("Interrupción no programada", "UNKNOWN"),
        ("Ungeplante Abschaltung", "UNKNOWN"),
        ("Tropical depression", "SYSTEM_OFFSET"),
        ("Trip of line ICE-RAT 66 kV", "UNKNOWN"),
        ("Disparo de la unidad CAR02", "UNKNOWN"),
        ("Falla en la subestación CAR", "UNKNOWN"),
        ("Cable fault at Oak Tree Road", "SYSTEM"),
        ("Joint failure near Bird Island", "SYSTEM"),
        ("CABLE DIG-IN", "OFFSET"),
        ("CAR-POLE", "OFFSET"),
        ("Pole hit by CAR", "OFFSET"),
        ("TREE ON 11KV LINE", "SYSTEM_OFFSET"),
        ("OH - TREE-LIMB", "SYSTEM_OFFSET"),
    ],
)
def test_more_languages_and_no_match_on_codes_or_places(cause, group):
    assert verdict(cause, [])[0] == group
