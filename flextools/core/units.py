"""Units, as the endings of column names: what they measure and how they convert."""

import re
from dataclasses import dataclass
from functools import cache

CURRENCIES = (
    *("eur", "dkk", "nok", "sek", "gbp", "usd", "chf", "pln", "czk", "huf", "ron", "bgn", "isk", "rsd", "uah"),
    *("try", "cad", "aud", "nzd", "jpy", "cny", "inr", "krw", "sgd", "brl", "mxn", "zar"),
    "kr",  # crowns of a country that the file does not name
)
_CROWNS = ("dkk", "nok", "sek", "isk")
_NUMERATORS = frozenset(
    ("price", "per", "g", "kg", "t", "tco2", "gco2", "kgco2", "c", "cent", "cents", "snt", "rp", "zl")
)


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * scale + shift` in the base unit of its kind."""

    suffix: str
    label: str
    kind: str
    scale: float = 1.0
    shift: float = 0.0
    currency: str | None = None

    @property
    def adds_up(self) -> bool:
        """Whether a longer step holds the sum of its parts, not their mean."""
        return self.kind in ("energy", "money", "irradiation", "precipitation")


def _scaled(kind: str, *units: tuple[str, float]) -> list[Unit]:
    return [Unit(label.lower().replace("/", "_"), label, kind, scale) for label, scale in units]


def _money(currency: str) -> list[Unit]:
    code = currency.upper()
    return [
        Unit(currency, code, "money", currency=currency),
        Unit(f"{currency}_mwh", f"{code}/MWh", "price", currency=currency),
        Unit(f"{currency}_kwh", f"{code}/kWh", "price", 1e3, currency=currency),
        Unit(f"{currency}_mw", f"{code}/MW", "capacity price", currency=currency),
        Unit(f"{currency}_kw", f"{code}/kW", "capacity price", 1e3, currency=currency),
        Unit(f"{currency}_mm3", f"{code}/Mm3", "water price", currency=currency),
        Unit(f"{currency}_m3", f"{code}/m3", "water price", 1e6, currency=currency),
    ]


UNITS = {
    unit.suffix: unit
    for unit in (
        *_scaled("power", ("W", 1e-3), ("kW", 1), ("MW", 1e3), ("GW", 1e6)),
        *_scaled(
            "energy",
            ("Wh", 1e-3),
            ("kWh", 1),
            ("MWh", 1e3),
            ("GWh", 1e6),
            ("TWh", 1e9),
            ("MJ", 1 / 3.6),
            ("GJ", 1e3 / 3.6),
        ),
        *_scaled("reactive power", ("kvar", 1), ("Mvar", 1e3)),
        *_scaled("irradiance", ("W/m2", 1), ("kW/m2", 1e3)),
        *_scaled("irradiation", ("Wh/m2", 1), ("kWh/m2", 1e3)),
        *_scaled("speed", ("m/s", 1), ("km/h", 1 / 3.6), ("mph", 0.44704), ("kn", 1.852 / 3.6)),
        *_scaled("duration", ("ms", 1e-3), ("s", 1), ("min", 60), ("h", 3600), ("d", 86400)),
        *_scaled("pressure", ("Pa", 1), ("hPa", 100)),
        *_scaled("voltage", ("V", 1e-3), ("kV", 1)),
        *_scaled("conductance", ("W/K", 1e-3), ("kW/K", 1)),
        *_scaled("heat capacity", ("kWh/K", 1), ("Wh/K", 1e-3), ("MJ/K", 1 / 3.6), ("J/K", 1 / 3.6e6)),
        *_scaled("thermal resistance", ("K/kW", 1), ("K/W", 1e3)),
        *_scaled("precipitation", ("mm", 1)),
        *_scaled("area", ("m2", 1)),
        *_scaled("volume", ("Mm3", 1), ("hm3", 1), ("m3", 1e-6)),
        *_scaled("water flow", ("m3/s", 1), ("m3/h", 1 / 3600)),
        *_scaled("ramp", ("kW/h", 1), ("MW/h", 1e3), ("kW/min", 60), ("MW/min", 6e4)),
        *_scaled("per unit", ("pu", 1)),
        Unit("pct", "%", "share"),
        Unit("c", "°C", "temperature"),
        Unit("k", "K", "temperature", shift=-273.15),
        Unit("f", "°F", "temperature", 5 / 9, -160 / 9),
        Unit("ct_kwh", "ct/kWh", "price", 10, currency="eur"),
        Unit("ore_kwh", "øre/kWh", "price", 10, currency="kr"),
        Unit("p_kwh", "p/kWh", "price", 10, currency="gbp"),
        *(unit for currency in CURRENCIES for unit in _money(currency)),
    )
}

RATE_OF = {"energy": "power", "irradiation": "irradiance"}
"""Amounts, and what they become when divided by the hours of their step."""

_SPELLINGS = (
    ("€", "eur"), ("£", "gbp"), ("$", "usd"), ("²", "2"), ("^", ""), ("%", "pct"), ("°", ""), ("º", ""), ("℃", "c"),
    (" per ", "/"), ("_per_", "/"), ("euro", "eur"), ("degrees", ""), ("deg", ""), ("celsius", "c"),
    ("percent", "pct"), ("cents", "ct"), ("cent", "ct"), ("snt", "ct"), ("øre", "ore"), ("öre", "ore"),
    ("zł", "pln"), ("kč", "czk"), ("kr.", "kr"), ("³", "3"),
)  # fmt: skip
_SYNONYMS = {
    "c_kwh": "ct_kwh",
    "kwh_h": "kw",
    "mwh_h": "mw",
    "sec": "s",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "d",
    "mp_h": "mph",
}


@cache
def parse_unit(text: str) -> Unit | None:
    """The unit that people write as 'EUR/MWh', '€/kWh', 'W/m²' or '°C'."""
    text = text.strip().lower()
    for written, plain in _SPELLINGS:
        text = text.replace(written, plain)
    suffix = re.sub(r"[\s/]+", "_", text.strip()).strip("_")
    return UNITS.get(_SYNONYMS.get(suffix, suffix))


@cache
def split_name(name: str) -> tuple[str, Unit | None]:
    """A column's name as quantity and unit: 'price_eur_mwh' is 'price' in EUR/MWh."""
    parts = name.split("_")
    for length in (2, 1):
        if len(parts) > length and (unit := UNITS.get("_".join(parts[-length:]))):
            # What is left of 'co2_kg_mwh' or 'cost_per_kwh' is no energy, whatever its last word says.
            if length == 1 and unit.kind in ("energy", "power") and (parts[-2] in _NUMERATORS or "price" in parts):
                break
            return "_".join(parts[:-length]), unit
    return name, None


def unit_of(name: str) -> Unit | None:
    return split_name(name)[1]


def _dimension(unit: Unit | None) -> str | None:
    return RATE_OF.get(unit.kind, unit.kind) if unit else None


def convertible(source: Unit, target: Unit) -> bool:
    same_money = source.currency == target.currency or (source.currency == "kr" and target.currency in _CROWNS)
    return _dimension(source) == _dimension(target) and same_money


def same_quantity(one: str, other: str) -> bool:
    """Whether two columns differ only in unit or currency: `load_kw` and `load_mwh`, but not `load_kvar`."""
    (one_stem, one_unit), (other_stem, other_unit) = split_name(one), split_name(other)
    return one_stem == other_stem and _dimension(one_unit) == _dimension(other_unit)


def in_currency(name: str, currency: str) -> str:
    """Declarations spell money as `eur`; this gives the name for the currency in use."""
    return re.sub(r"_eur(?=_|$)", f"_{currency}", name)
