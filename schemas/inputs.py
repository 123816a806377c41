"""Each input column, declared once: its type, unit, meaning, checks and header spellings.

Spellings are separated by "|", and run English, Slovak, Czech, Hungarian, Polish. They are compared without
case, accents, punctuation, units, and the input's `subjects`, so "start" also covers "Outage_Start". Those of
dates and times also leave out words for "date" and "time".
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Final, Literal

from gridage.schemas.columns import MINUTES_PER_CUSTOMER, PER_CUSTOMER, Column

Quantity = Literal["duration", "length", "energy", "customer_time"]

#: For each quantity, the size of each unit in the unit that gridage works in.
UNITS: Final[dict[Quantity, dict[str, float]]] = {
    "duration": {"minutes": 1, "hours": 60, "seconds": 1 / 60, "days": 1440},
    "length": {"km": 1, "m": 0.001, "mi": 1.609344, "ft": 0.0003048},
    "energy": {"kWh": 1, "MWh": 1000},
    "customer_time": {"minutes": 1, "hours": 60, "seconds": 1 / 60},
}


@dataclass(frozen=True, kw_only=True)
class InputColumn(Column):
    """A column of an input, with the headers that name it and the checks on its values."""

    required: bool = False
    spellings: str = ""
    vague: str = ""
    """Spellings that count only where no better header exists and the values fit. "-" is the empty one."""
    opposites: str = ""
    """Spellings of a flag under which yes and no change places."""
    quantity: Quantity | None = None
    minimum: float | datetime | None = None
    above: float | None = None
    maximum: float | None = None
    not_future: bool = False
    not_before: str | None = None
    """Another column, which this one may not be less than."""
    useless_without: str | None = None
    """Other spellings than its name are recognised only in a file that has this column."""
    bare_year: bool = False
    """A date that may be given as a year alone."""
    words: tuple[str, ...] = ()
    """The words that stand for 0, 1, 2 …, each a list of spellings."""
    default: float | None = None
    """The value where the file has no such column."""
    descriptive: bool = False
    """A number or date that changes no index, as optional text does not."""

    @property
    def adds_up(self) -> bool:
        """Whether it is an amount, which several columns may make and which must not be counted twice."""
        return bool(self.quantity) or self.unit in ("customers", "units")

    @property
    def changes_indices(self) -> bool:
        """Whether doubt about it holds a file back."""
        return self.required or not (self.descriptive or self.type == "text")


@dataclass(frozen=True, eq=False)
class Input:
    """A kind of input. Its name is that of its folder under inbox/."""

    name: str
    description: str
    columns: tuple[InputColumn, ...]
    subjects: str = ""
    """Words for what a row is, which headers add or leave out at will."""
    blanked: tuple[str, ...] = ()
    """The columns in which an unreadable cell is taken as empty. In any other it rejects its row."""
    key: tuple[str, ...] = ()
    """The columns that identify a row. A later file's row takes the place of one with the same key."""
    dated_by: str | None = None
    """The date or year from which a row is known. A run as of an earlier day leaves the row out."""

    def column(self, name: str) -> InputColumn:
        """The column of this name."""
        return next(column for column in self.columns if column.name == name)

    @property
    def names(self) -> list[str]:
        """The names of its columns, in order."""
        return [column.name for column in self.columns]


def _nodes(ends: str) -> str:
    """The spellings of a node at one end of an asset, such as "from bus" and "node 1"."""
    return "|".join(
        f"{end} {node}{suffix}|{node}{suffix} {end}"
        for end in ends.split("|")
        for node in ("node", "bus", "junction", "pac")
        for suffix in ("", " id")
    )


# fmt: off
_ASSET_ID = InputColumn(
    "asset_id", "text", "The asset's id in the register.",
    seldom_repeats=True,
    spellings="asset number|asset no|asset ref|asset reference|asset code|asset tag|equipment id"
    "|equipment number|equipment no|facility id|failed asset id|related asset id"
    "|id zariadenia|číslo zariadenia|kód zariadenia|id prvku|id zařízení|číslo zařízení|kód zařízení"
    "|eszköz azonosító|eszköz id|berendezés azonosító|berendezés azonosítója"
    "|id urządzenia|nr urządzenia|numer urządzenia|identyfikator urządzenia|id elementu|id obiektu",
    vague="asset|zariadenie|zařízení|eszköz|urządzenie",
)
_ASSET_CLASS = InputColumn(
    "asset_class", "text", "The kind of asset, such as cable or transformer. Each class gets its own model.",
    spellings="asset type|asset category|asset group|equipment type|equipment class|equipment category"
    "|typ zariadenia|druh zariadenia|trieda zariadenia|typ zařízení|druh zařízení|třída zařízení"
    "|eszköz típus|eszköz típusa|eszközosztály|berendezés típus|berendezés típusa"
    "|typ urządzenia|rodzaj urządzenia|klasa urządzenia|rodzaj elementu",
    vague="main equipment involved|main equipment involved 1",
)
_FEEDER_ID = InputColumn(
    "feeder_id", "text", "The feeder or circuit.",
    spellings="feeder|feeder number|feeder no|feeder code|circuit|circuit id|circuit number|circuit no"
    "|vývod|id vývodu|číslo vývodu|leágazás|leágazás azonosító|obwód|ciąg liniowy|nr obwodu",
    vague="feeder name|circuit name|vedenie|vedení|vonal|linia",
)
_REGION = InputColumn(
    "region", "text", "The region or district.",
    spellings="region name|district|district name|service area|operating area|lga"
    "|oblasť|körzet|régió|rejon|obszar",
    vague="area|zone|division|county|municipality|city town|town|city|district code|region code|us state"
    "|okres|kraj|obec|megye|terület|település|oddział|powiat|gmina",
)
_VOLTAGE_LEVEL = InputColumn(
    "voltage_level", "text", "The voltage level, as the utility names it.",
    spellings="voltage|voltage levels|voltage class|nominal voltage|voltage kv|kv"
    "|napäťová úroveň|napäťová hladina|napätie|napěťová hladina|napěťová úroveň|napětí"
    "|feszültségszint|feszültség|poziom napięcia|napięcie",
)
_INSTALLED = (
    "installed|install|installation|commissioned|commissioning|in service|in service since|built|construction"
    "|inštalácie|uvedenia do prevádzky|výstavby|instalace|uvedení do provozu"
    "|telepítés|üzembe helyezés|létesítés|instalacji|budowy|zabudowy|uruchomienia|oddania do eksploatacji"
)
#: The values of the register's `device`. The first is where supply enters the network.
DEVICES: Final = ("source", "breaker", "recloser", "fuse", "switch")
_CUSTOMERS = (
    "customer count|customer number|customer numbers|no customers|num customers|number customers"
    "|počet odberateľov|odberatelia|počet zákazníkov|počet odberných miest|počet odběratelů|odběratelé"
    "|počet zákazníků|počet odběrných míst|zákazníci|fogyasztók|fogyasztók száma|felhasználók száma"
    "|liczba odbiorców|odbiorcy|liczba klientów"
)
_CUSTOMERS_SERVED = f"{_CUSTOMERS}|customers served|customers supplied|total customers"
_ASSET_WORDS = "asset|equipment|zariadenia|zařízení|eszköz|berendezés|urządzenia"
_EARLIEST_RECORD = datetime(1950, 1, 1)

OUTAGES: Final = Input(
    "outages",
    "One row for each interruption, or for each restoration step of one.",
    (
        InputColumn(
            "started_at", "timestamp", "When supply was lost. With no offset, the network's local time.",
            required=True, minimum=_EARLIEST_RECORD, not_future=True,
            spellings="start|started|begin|began|beginning|occurred|interrupted|power off"
            "|začiatok|začiatku|vznik|vzniku|začátek|začátku|počátek|kezdet|kezdete|kezdés|kezdő"
            "|początek|początku|rozpoczęcie|rozpoczęcia|wyłączenia|wystąpienia|powstania",
            vague="-|out|off|from|od|de|desde|von|ab",
        ),
        InputColumn(
            "outage_id", "text", "The outage's id. Rows that share it are restoration steps or corrections.",
            seldom_repeats=True,
            vague="id|no|number|ref|reference|reference number|ticket|ticket id|ticket number"
            "|číslo|azonosító|azonosítója|nr|numer|identyfikator",
        ),
        InputColumn(
            "restored_at", "timestamp", "When supply came back.", not_before="started_at",
            spellings="restored|restoration|restore|end|ended|finish|finished|power on"
            "|power restored|supply restored|koniec|konca|ukončenie|ukončenia|obnovenie|obnovenia"
            "|konec|konce|ukončení|obnovení|vége|vég|befejezés|befejezése|helyreállítás"
            "|końca|zakończenie|zakończenia|przywrócenia|załączenia",
            vague="in|on|to|do|a|hasta|até|bis",
        ),
        InputColumn(
            "duration_minutes", "number", "How long supply was off. It beats the two times.", "minutes",
            quantity="duration", minimum=0, maximum=5_000_000,
            spellings="duration|dur|actual duration|trvanie|doba trvania|dĺžka trvania|čas trvania"
            "|trvání|doba trvání|délka trvání|időtartam|időtartama|czas trwania",
            vague="ave dur|avg dur|ave duration|avg duration|average duration|total duration|length|elapsed"
            "|-|dĺžka|délka|doba",
        ),
        InputColumn(
            "customers", "integer", "Customers who lost supply.", "customers", minimum=0, maximum=1e8,
            spellings=f"{_CUSTOMERS}|customers affected|customer affected|affected customers|cust affected"
            "|customers interrupted|interrupted customers|customers out|customers off|customers impacted"
            "|number customers affected|no customers affected|number customers interrupted|ci"
            "|consumers affected|počet dotknutých odberateľov|dotknutí odberatelia"
            "|počet postihnutých odberateľov|počet dotčených zákazníků|počet dotčených odběratelů"
            "|érintett fogyasztók|érintett fogyasztók száma|érintett felhasználók száma"
            "|liczba wyłączonych odbiorców|liczba odbiorców pozbawionych zasilania",
            vague="number affected|original number customers affected|total customers affected|consumers"
            "|cust|custs|meters|meters affected|premises affected",
        ),
        InputColumn(
            "customer_minutes", "number", "Customer minutes lost. It beats customers × duration.",
            "customer minutes", quantity="customer_time", minimum=0, maximum=1e13,
            spellings="cmi|cml|customer minutes lost|total customer minutes|total customer minutes lost"
            "|customer minutes interrupted|cust minutes|odberateľominúty|zákazníkominúty"
            "|odberateľské minúty|zákaznické minuty|fogyasztói perc|fogyasztóperc|odbiorcominuty",
        ),
        InputColumn(
            "energy_kwh", "number", "Energy not supplied.", "kWh", quantity="energy",
            minimum=0, maximum=1e13, descriptive=True,
            spellings="energy|energy not supplied|ens|unserved energy|energy lost|nedodaná energia"
            "|nedodaná elektrina|nedodaná energie|kiesett energia|nem szolgáltatott energia"
            "|energia niedostarczona|niedostarczona energia",
        ),
        InputColumn(
            "cause", "text", "The cause, as the utility records it.",
            spellings="reason|direct cause|primary cause|root cause|cause description|reason for"
            "|príčina|dôvod|důvod|ok|oka|hiba oka|hibaok|przyczyna|powód",
            vague="cause category|cause code|cause group|cause type|direct cause category|reason code",
        ),
        InputColumn(
            "planned", "boolean", "Whether the interruption was planned.",
            spellings="is planned|planned flag|planned y n|planned unplanned|planned or unplanned|scheduled"
            "|prearranged|plánované|plánovaná|plánovaný|tervezett|planowana|planowane|planowa|planowe",
            opposites="unplanned|is unplanned|unscheduled|forced|neplánované|neplánovaná|nem tervezett"
            "|not planned|non planned|ungeplant",
            vague="type|category|kind|class|nature|typ|druh|típus|típusa|jelleg|jellege|rodzaj",
            words=(
                "unplanned|not planned|unscheduled|forced|fault|emergency|u|neplánované|neplánovaná"
                "|neplánovaný|porucha|poruchové|nem tervezett|üzemzavar|nieplanowana|nieplanowane"
                "|nieplanowa|nieplanowe|awaria|awaryjna|awaryjne|avería|falla|forzada|acidental|störung"
                "|incident|panne|fortuite|imprevista",
                "planned|scheduled|prearranged|pre-arranged|p|plánované|plánovaná|plánovaný|tervezett"
                "|planowana|planowane|planowa|planowe",
            ),
        ),
        InputColumn(
            "excluded", "boolean", "Whether the regulator leaves the interruption out of the indices.",
            spellings="is excluded|exclude|exclusion|excluded flag|regulator excluded|excluded by regulator"
            "|force majeure|vylúčené|vylúčená|vyššia moc|vyloučeno|vyloučené|vyšší moc|kizárt|kizárva"
            "|vis maior|wykluczona|wykluczone|siła wyższa",
            opposites="not excluded",
            words=(
                "included|not excluded|zahrnuté|zahrnuto|beszámított|uwzględniona|uwzględnione",
                "excluded|force majeure|vylúčené|vylúčená|vyloučeno|vyloučené|kizárt|kizárva|wykluczona"
                "|wykluczone",
            ),
        ),
        _ASSET_ID,
        _ASSET_CLASS,
        InputColumn(
            "asset_installed_on", "date", "When the failed asset was installed: a date or a year.",
            bare_year=True, useless_without="asset_class", descriptive=True,
            spellings="asset install|asset installation|equipment installed",
        ),
        _FEEDER_ID,
        _REGION,
        _VOLTAGE_LEVEL,
        InputColumn(
            "updated_at", "timestamp", "When the record was last changed. The later of two versions wins.",
            descriptive=True,
            spellings="updated|update|last updated|last update|modified|last modified|aktualizované"
            "|aktualizácie|zmeny|aktualizováno|aktualizace|módosítva|módosítás|aktualizacji|modyfikacji",
        ),
        InputColumn(
            "device_id", "text", "The device that opened. An asset that is no device is the one that failed.",
            seldom_repeats=True,
            spellings="device number|device no|protective device|protective device id|operated device"
            "|operating device|tripped device|clearing device|interrupting device|opened device",
        ),
        InputColumn(
            "load_point_id", "text",
            "The transformer or other place that lost supply. Rows of one outage with different ones add up.",
            seldom_repeats=True,
            spellings="load point|supply point|supply point id|affected transformer|transformer affected"
            "|interrupted transformer",
        ),
    ),
    subjects="outage|interruption|incident|event|fault|failure|poruchy|výpadku|prerušenia|udalosti"
    "|přerušení|události|üzemzavar|kiesés|esemény|awarii|przerwy|zdarzenia",
    blanked=(
        "outage_id", "restored_at", "duration_minutes", "customers", "customer_minutes", "energy_kwh",
        "planned", "excluded", "asset_id", "asset_installed_on", "feeder_id", "updated_at", "revision",
        "device_id", "load_point_id",
    ),
)

ASSETS: Final = Input(
    "assets",
    "The register: one row for each asset, in service or retired.",
    (
        replace(
            _ASSET_ID, required=True, description="The asset's id.",
            vague=f"{_ASSET_ID.vague}|device id|id|číslo|azonosító|identyfikator",
        ),
        replace(
            _ASSET_CLASS, required=True,
            vague="class|type|kind|category|trieda|typ|druh|třída|típus|osztály|rodzaj|klasa",
        ),
        InputColumn(
            "installed_on", "date", "When it entered service: a date, or a year, which means 1 July.",
            bare_year=True, not_future=True, spellings=_INSTALLED,
            vague="manufacture|manufactured|vintage|laid|connected|výroby|gyártás|gyártási|produkcji",
        ),
        InputColumn(
            "retired_on", "date", "When it left service. Empty while it serves.",
            bare_year=True, not_before="installed_on",
            spellings="retired|retirement|decommissioned|decommissioning|removed|removal|out of service"
            "|vyradenia|vyradené|demontáže|vyřazení|vyřazeno|selejtezés|leszerelés|bontás"
            "|likwidacji|wycofania|demontażu",
            vague="disposal|disposed|scrapped|dismantled|abandoned",
        ),
        InputColumn(
            "length_km", "number", "The length of a line or cable. Empty for assets that are counted.", "km",
            quantity="length", minimum=0, maximum=40_000,
            spellings="length|len|circuit length|route length|line length|cable length|section length"
            "|dĺžka|dĺžka vedenia|délka|délka vedení|hossz|hossza|hosszúság|długość|długość linii",
            vague="shape length|shape leng|-",
        ),
        _FEEDER_ID,
        _REGION,
        _VOLTAGE_LEVEL,
        InputColumn(
            "customers", "integer", "Customers who lose supply when it fails.", "customers",
            minimum=0, maximum=1e9, spellings=f"{_CUSTOMERS_SERVED}|downstream customers",
        ),
        InputColumn(
            "quantity", "integer",
            "How many alike units the row stands for, as in an age profile. Length and costs are for one.",
            "units", minimum=0, maximum=1e9,
            spellings="qty|number units|no units|number assets|no assets|asset count|unit count|population"
            "|počet kusov|počet kusů|darabszám|liczba sztuk",
            vague="count|units|počet|darab|liczba|ilość",
        ),
        InputColumn(
            "renewal_cost", "number",
            "The cost of renewing one unit, or the whole section. It beats the class's.", "money",
            above=0, maximum=1e13,
        ),
        InputColumn(
            "failure_cost", "number", "The cost of one failure. It beats the class's.", "money",
            minimum=0, maximum=1e13,
        ),
        InputColumn(
            "latitude", "number", "Its position north of the equator, in WGS 84.", "degrees",
            minimum=-90, maximum=90, descriptive=True,
            spellings="lat|zemepisná šírka|zeměpisná šířka|földrajzi szélesség|szerokość geograficzna",
        ),
        InputColumn(
            "longitude", "number", "Its position east of Greenwich, in WGS 84.", "degrees",
            minimum=-180, maximum=180, descriptive=True,
            spellings="lon|lng|zemepisná dĺžka|zeměpisná délka|földrajzi hosszúság|długość geograficzna",
        ),
        InputColumn(
            "parent_id", "text", "The asset next upstream. Give this, or from_node and to_node.",
            seldom_repeats=True,
            spellings="parent|parent number|parent no|upstream|upstream id|fed from|fed by|supplied from"
            "|parent section|parent element|nadradený prvok|nadřazený prvek",
        ),
        InputColumn(
            "from_node", "text", "The node at one end. An asset with only one node hangs there.",
            seldom_repeats=True, spellings=_nodes("from|start|begin|sending|source|upstream|1|a"),
            vague="node|node id|bus|bus id|connectivity node|pac|uzol|uzel|węzeł",
        ),
        InputColumn(
            "to_node", "text", "The node at the other end. The direction does not matter.",
            seldom_repeats=True, spellings=_nodes("to|end|receiving|target|downstream|2|b"),
        ),
        InputColumn("device", "text", f"One of {', '.join(DEVICES)}. Empty for any other asset."),
        InputColumn(
            "normally_open", "boolean", "Whether the device is normally open. Default: no.",
            spellings="open|is open|open point|normal open|normally open point|nop|normal state|normal status"
            "|normal position|switch state|switch status|switch position|normally open closed|open closed",
            opposites="closed|is closed|normally closed",
            words=(
                "closed|c|normally closed|nc|n c|n/c|n.c.|cerrado|fechado|geschlossen|fermé|zapnutý"
                "|zamknięty",
                "open|o|opened|normally open|n o|n/o|n.o.|abierto|aberto|offen|ouvert|vypnutý|otwarty",
            ),
        ),
        InputColumn(
            "remote", "boolean",
            "Whether the device is worked from the control room. Default: yes for breakers and reclosers.",
            descriptive=True,
            spellings="remote control|remote controlled|remotely controlled|is remote|scada|scada controlled"
            "|telecontrol|telecontrolled",
            words=("manual|local", "remote|scada|telecontrolled"),
        ),
        InputColumn(
            "connected_customers", "integer", "Customers who are fed at this asset itself.", "customers",
            minimum=0, maximum=1e9, spellings="customers connected|direct customers",
        ),
        InputColumn(
            "connected_kw", "number", "The mean load that is fed at this asset itself.", "kW",
            minimum=0, maximum=1e9, descriptive=True,
            spellings="connected load kw|load kw|average load kw|mean load kw",
        ),
    ),
    subjects=_ASSET_WORDS,
    blanked=(
        "installed_on", "length_km", "feeder_id", "customers", "latitude", "longitude", "age_years",
        "parent_id", "from_node", "to_node", "normally_open", "remote", "connected_customers", "connected_kw",
    ),
)

CONDITIONS: Final = Input(
    "conditions",
    "One row for each inspection of an asset.",
    (
        ASSETS.column("asset_id"),
        InputColumn(
            "inspected_on", "date", "The day of the inspection. It counts from the day after.",
            required=True, bare_year=True, minimum=_EARLIEST_RECORD, not_future=True,
            spellings="inspected|inspection|last inspection|assessed|assessment|survey|surveyed"
            "|kontroly|prehliadky|inšpekcie|revízie|prohlídky|inspekce|revize"
            "|ellenőrzés|vizsgálat|felülvizsgálat|bejárás|przeglądu|oględzin|inspekcji|kontroli",
            vague="-",
        ),
        InputColumn(
            "state", "integer", "The condition: 1 reliable, 2 degraded, 3 unreliable or 4 risky.",
            required=True, minimum=1, maximum=4,
            spellings="condition|condition state|condition class|condition grade|stav|technický stav"
            "|állapot|műszaki állapot|stan|stan techniczny",
            vague="grade|rating|result",
            words=(
                "",
                "reliable|spoľahlivý|spoľahlivé|spolehlivý|spolehlivé|megbízható|niezawodny",
                "degraded|degradovaný|degradované|zhoršený|zhoršené|leromlott|pogorszony|zdegradowany",
                "unreliable|nespoľahlivý|nespoľahlivé|nespolehlivý|nespolehlivé|megbízhatatlan|zawodny",
                "risky|rizikový|rizikové|kockázatos|ryzykowny",
            ),
        ),
        InputColumn(
            "score", "number", "A score, which the thresholds under [condition] turn into a state.",
            spellings="condition score|condition index|health index|health score|skóre|index stavu"
            "|pontszám|állapotindex|ocena punktowa|wskaźnik stanu",
        ),
    ),
    subjects=_ASSET_WORDS,
    key=("asset_id", "inspected_on"),
    dated_by="inspected_on",
)

CUSTOMERS: Final = Input(
    "customers",
    "Customers served: one row for each year, or for each year and region or feeder.",
    (
        InputColumn(
            "year", "integer", "The reporting year, named after the year in which it starts.",
            required=True, minimum=1900, maximum=2200,
            spellings="reporting year|report year|data year|calendar year|fiscal year|financial year"
            "|regulatory year|disclosure year|yr|rok|év",
        ),
        InputColumn(
            "customers", "number", "Customers served.", "customers",
            required=True, above=0, maximum=1e9, spellings=f"{_CUSTOMERS_SERVED}|connected customers",
            vague="count|počet|liczba",
        ),
        _REGION,
        replace(_FEEDER_ID, description="The feeder, in a row that counts only its customers."),
    ),
    key=("year", "region", "feeder_id"),
    dated_by="year",
)

#: The values of a work's status.
FORBIDDEN, COMMITTED, COMPLETED = range(3)

WORKS: Final = Input(
    "works",
    "Renewals that are decided or done, and assets that no plan may renew: one row for each asset and year.",
    (
        ASSETS.column("asset_id"),
        InputColumn(
            "status", "integer", "The word committed, completed or forbidden.",
            required=True, minimum=0, maximum=2,
            spellings="work status|decision", words=("forbidden", "committed", "completed|complete|done"),
        ),
        InputColumn(
            "year", "integer",
            "The year of the work. Empty: the first year of work if committed, and every year if forbidden.",
            minimum=1900, maximum=2200, spellings="work year|planned year|rok|év",
        ),
        InputColumn(
            "cost", "number",
            "What the work will cost, or really did, in the money of its year. Empty: the usual price.",
            "money", minimum=0, maximum=1e13, spellings="work cost|estimated cost|actual cost",
        ),
        InputColumn(
            "completed_on", "date", "The day on which completed work renewed the asset. Empty: mid-year.",
            bare_year=True, minimum=_EARLIEST_RECORD, not_future=True, spellings="completed|completion|done",
        ),
        InputColumn(
            "action", "text",
            "The word refurbish, for completed work that left the asset its age. Any other is a renewal.",
        ),
    ),
    subjects=_ASSET_WORDS,
    key=("asset_id", "status", "year"),
)

_WITHOUT = (
    "without major events|without major event days|without med|without meds|w o med|wo med|no med|non med"
    "|excluding major events|excluding major event days|excluding med|excl med|ex med|excluding storms"
    "|excluding exceptional events|normalised|normalized|bez mimoriadnych udalostí|bez mimořádných událostí"
    "|rendkívüli események nélkül|bez przerw katastrofalnych"
)
_WITH = "with major events|with major event days|with med|including major events|including med|all events"


def _filed_index(name: str, unit: str, maximum: float) -> tuple[InputColumn, InputColumn]:
    """SAIFI or SAIDI as filed: with major events, and without."""
    quantity: Quantity | None = "customer_time" if name == "saidi" else None

    def spelled(endings: str) -> str:
        return "|".join(f"{name} {ending}" for ending in endings.split("|"))

    return (
        InputColumn(
            name, "number", f"{name.upper()} of all unplanned, sustained outages.", unit, quantity=quantity,
            minimum=0, maximum=maximum, spellings=f"{spelled(_WITH)}|unplanned {name}|{name} minutes",
        ),
        InputColumn(
            f"{name}_without_major_events", "number", f"{name.upper()} without major events.", unit,
            quantity=quantity, minimum=0, maximum=maximum,
            spellings=f"{spelled(_WITHOUT)}|normalised {name}|normalized {name}",
        ),
    )


TOTALS: Final = Input(
    "totals",
    "Yearly figures as they were filed: one row for each year, or for each year and region or class.",
    (
        CUSTOMERS.column("year"),
        InputColumn(
            "failures", "number", "Unplanned, sustained outages.", minimum=0, maximum=1e9,
            spellings="faults|outages|interruptions|failure count|number failures|number faults"
            "|number outages|number interruptions|no failures|no faults|poruchy|počet porúch"
            "|počet poruch|üzemzavarok|üzemzavarok száma|awarie|liczba awarii",
            vague="count|incidents|events|breaks|leaks",
        ),
        *_filed_index("saifi", PER_CUSTOMER, 1e5),
        *_filed_index("saidi", MINUTES_PER_CUSTOMER, 366 * 1440),
        replace(CUSTOMERS.column("customers"), required=False, vague=""),
        replace(_REGION, description="The region. Its SAIFI and SAIDI are over its own customers."),
        replace(_ASSET_CLASS, description="The class. Its SAIFI and SAIDI are its share of the whole."),
    ),
    key=("year", "region", "asset_class"),
    dated_by="year",
)
#: The figures that a row of totals may give.
FILED_FIGURES: Final = tuple(TOTALS.names[1:6])

LIFETIMES: Final = Input(
    "lifetimes",
    "One row for each unit, or group of identical units, that failed or was still working.",
    (
        InputColumn(
            "age", "number", "The age at failure, or at the end of observation.",
            required=True, minimum=0, not_before="entry_age",
            spellings="age years|lifetime|exit age|age lower|lower age|lower bound|vek|stáří"
            "|életkor|kor|wiek",
            vague="time|life|duration|years|hours|cycles|lower|left|time1",
        ),
        InputColumn(
            "failed", "boolean", "Whether it failed at that age. Otherwise it was still working.", default=1,
            spellings="failure|event|status|observed|event observed|porucha|meghibásodott|awaria"
            "|censoring|censoring type|censor|cens",
            vague="state|outcome",
            opposites="censored|is censored|right censored|suspended|suspension|suspensions|survived"
            "|survivor|survivors",
            words=("censored|suspended|suspension|survived|working|s|c", "failed|failure|f"),
        ),
        InputColumn(
            "entry_age", "number", "The age at which observation began.", minimum=0, default=0,
            spellings="entry|age at entry|entry age years|start age|vstupný vek|vstupní věk|belépési kor"
            "|wiek wejścia",
        ),
        InputColumn(
            "count", "number", "The number of identical units.", "units", minimum=0, default=1,
            spellings="weight|frequency|freq|quantity|qty|počet|darab|darabszám|liczba",
        ),
        InputColumn(
            "age_upper", "number", "The failure fell after `age`, and at or before this age.",
            not_before="age", spellings="upper age|age upper years|upper bound", vague="upper|right|time2",
        ),
    ),
)
# fmt: on

#: The one list of input kinds. The inbox, the readers, merging, the templates and the manual follow it.
INPUTS: Final = {
    declared.name: declared for declared in (OUTAGES, ASSETS, CONDITIONS, CUSTOMERS, TOTALS, WORKS)
}
