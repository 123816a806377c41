"""encodings.zip is a project that commit 0a33aee stored, with a file in each encoding of its manual."""

import zipfile
from pathlib import Path

from support.nights import night
from support.projects import Project

SLOVAK = ["Dožitie a opotrebovanie", "Nepriaznivé počasie", "Pád stromu na vedenie", "Námraza a ľad"]
SLOVAK += ["Poškodenie kábla cudzím zavinením", "Nezistená príčina"]
CZECH = ["Stáří zařízení", "Bouřka a vítr", "Pád větve do vedení", "Překopnutý kabel", "Příčina neznámá"]
FRENCH = ["Tempête", "Câble endommagé par des travaux", "Défaut du réseau aérien"]
FRENCH += ["Chute d'arbre à côté de la ligne"]
#: What that commit published as the causes.
PUBLISHED = dict.fromkeys(["utf-8", "utf-16", "cp1250", "iso-8859-2"], SLOVAK) | {
    "cp1252": FRENCH,
    "cp852": CZECH,
}


def test_stored_files_give_the_text_that_they_gave(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("encodings.zip")).extractall(tmp_path)
    (tmp_path / "inbox").mkdir()
    outages = night(Project(tmp_path, None)).records.outages
    assert dict(zip(outages["outage_id"], outages["cause"], strict=True)) == {
        f"{encoding}-{number}": cause
        for encoding in PUBLISHED
        for number, cause in enumerate(PUBLISHED[encoding])
    }
