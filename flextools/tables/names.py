"""Column names: from a header as people write it to `quantity_unit`."""

import re
import unicodedata
from functools import lru_cache

from flextools.core.units import Unit, parse_unit, split_name
from flextools.tables.frame import KEYS

TIME_NAMES = frozenset(
    {
        *("time", "timestamp", "time_stamp", "datetime", "date_time", "start", "start_time", "starttime", "time_start"),
        *("start_date", "period_start", "interval_start", "delivery_start", "from", "epoch", "unix_time", "utc", "ts"),
        *("von", "zeit", "zeitstempel", "zeitpunkt", "tid", "tidspunkt", "aika", "laiks", "aeg", "unix_seconds"),
    }
)
DATE_NAMES = frozenset({"date", "day", "datum", "dato", "datums", "kuupaev"})
COUNT_NAMES = frozenset({"hour", "hours", "hour_ending", "he", "period", "settlement_period", "hora", "ora", "stunde"})
"""Columns that number the parts of a day."""
CLOCK_NAMES = COUNT_NAMES | {"time", "time_of_day", "clock", "start", "from", "uhrzeit", "zeit", "anfang", "von", "tid"}
_END_WORDS = frozenset({"end", "ending", "to", "until", "bis", "ende", "til", "till", "tot", "slut", "fin", "hasta"})
_START_WORDS = frozenset({"start", "begin", "beginning", "from", "von", "beginn", "fra", "fran", "van", "debut"})
PLAIN_NAMES = frozenset({*KEYS, "direction", "metric", "value", "unit", "season"})
"""Names without a unit that the commands know, in whatever case they are written."""
PLACE_NAMES = "latitude", "longitude"
NODE_NAMES = frozenset(
    {
        *("from_node", "to_node", "from_bus", "to_bus", "bus", "weakest_node", "from_area", "to_area"),
        *("downstream", "bypass_to", "spill_to", "pump_from", "cycle"),
    }
)
"""They stay text, since node 1.10 is not node 1.1."""

_BRACKET = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_ZONE_WORDS = re.compile(r"_(utc|gmt|local|cet|cest|eet|eest|wet|west|iso8601|unixtime)(?=_|$)")


@lru_cache(2**15)  # a wide table's headers are looked at many times
def slug(text: str) -> str:
    """Lower-case words joined by underscores, without accents."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "_".join(re.findall(r"[^\W_]+", letters.lower()))


@lru_cache(2**15)
def header_unit(header: str) -> tuple[str, Unit | None]:
    """A header as quantity and unit, be it 'Price [EUR/MWh]', 'price in €/MWh' or 'Price_EUR_MWh'."""
    for found in _BRACKET.finditer(header):
        if unit := parse_unit(found[1]):
            stem = slug(header[: found.start()] + " " + header[found.end() :])
            own = split_name(stem)[1]
            repeats = own and (own == unit or (unit.kind == "money" and own.currency == unit.currency))
            return split_name(stem) if repeats else (stem, unit)
    stem, unit = split_name(slug(header))
    if unit and "/" not in header and ("_" in unit.suffix or stem in ("temp_in", "temp_out")):
        return stem, unit
    if (found_last := re.fullmatch(r"(.+?)(?:,| in| /)? +(\S+)", header)) and (unit := parse_unit(found_last[2])):
        # A lone letter is more often a label, as in 'Phase C'.
        if len(found_last[2]) > 1 or found_last[2] in "W%":
            return split_name(f"{slug(found_last[1])}_{unit.suffix}")
        return slug(header), None
    if re.search(r"(?i)/\s*[kmgt]?w", header):
        return slug(header), None  # something per kWh, and so no energy
    is_money = re.search(r"(?i)eur|dkk|nok|sek", header)
    return split_name(re.sub(r"_per(?=_[km]wh?$)", "", slug(header)) if is_money else slug(header))


def hints_at_unit(header: str, target: Unit) -> bool:
    """Whether a header whose unit is not understood seems to have one, and not the target's: 'kWh import', 'Rp/kWh'."""
    if re.search(target.suffix.replace("_", "[_/ ]?") + r"(?![a-z/])", header.lower()) and not re.search(
        r"(?i)[kmg]" + target.suffix, header
    ):
        return False
    return bool(re.search(r"(?i:[kmgt]wh?)(?![a-z])|(?<![A-Za-z])Wh?(?![a-z])|[\[(][^\])]*/[^\])]*[\])]", header))


def unit_within(header: str) -> Unit | None:
    """The one unit that stands anywhere in a header, as in 'kWh import' or 'EUR/kWh incl. VAT'."""
    words = re.findall(r"[^\s_,;:()\[\]]+", header)
    units = {unit for word in words if (len(word) > 1 or word == "W") and (unit := parse_unit(word))}
    units = {unit for unit in units if unit.kind not in ("duration", "money")}
    is_rate = re.search(r"(?i)price|(?<![a-z])per(?![a-z])|/", header)
    unit = units.pop() if len(units) == 1 else None
    return None if unit and is_rate and unit.kind in ("power", "energy") else unit


def column_name(header: str) -> str:
    """The contract's name where the header states a unit or is a known word. Any other header stays as it is."""
    stem, unit = header_unit(header)
    if unit and stem:
        return f"{stem}_{unit.suffix}"
    return stem if stem in PLAIN_NAMES else header


def time_word(header: str) -> str:
    """A header without its zone, unit or format: 'Time (UTC)' and 'time_utc' are both 'time'."""
    word = _ZONE_WORDS.sub("", slug(_BRACKET.sub("", header)))
    stem, unit = split_name(word)
    return stem if unit and unit.kind == "duration" else word


def names_an_end(header: str) -> bool:
    """'End Time', 'HourEnding', 'Enddatum' or 'Zeit bis', but not 'From - To'."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=^end)(?=dat|time|uhr|zeit))", " ", header)
    words = set(slug(parted).split("_"))
    return bool(words & _END_WORDS) and not words & _START_WORDS


def is_familiar(cell: str) -> bool:
    """Whether a cell reads like the name of a column."""
    if not cell[:1].isalpha() or len(cell) > 80:
        return False
    return time_word(cell) in TIME_NAMES | DATE_NAMES | CLOCK_NAMES | PLAIN_NAMES or header_unit(cell)[1] is not None
