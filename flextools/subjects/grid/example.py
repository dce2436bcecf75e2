"""The examples of a network and its market. Only the feeders' buildings and floor areas are the thesis's."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from flextools.tables.formats.textout import csv_bytes
from flextools.tables.frame import table_of, time_column
from flextools.tables.synthetic import bump, home_kw, price, series, spells, winter, year

_FLATS, _HOUSE, _BUSINESS, _PUBLIC = "apartments", "house", "business", "public"
_FEEDERS = (
    ((_FLATS, 1550), (_FLATS, 1275), (_HOUSE, 80), (_HOUSE, 80)),
    ((_FLATS, 3300), (_HOUSE, 120)),
    ((_BUSINESS, 100), (_HOUSE, 200)),
    ((_FLATS, 850),),
    ((_FLATS, 2700), (_FLATS, 1550)),
    ((_BUSINESS, 1000), (_HOUSE, 80), (_FLATS, 3300)),
    ((_FLATS, 1275), (_FLATS, 850), (_PUBLIC, 2060)),
    ((_BUSINESS, 100), (_HOUSE, 200), (_PUBLIC, 800)),
    ((_BUSINESS, 50), (_FLATS, 2700)),
)
_LOSS_W_K_M2 = {_FLATS: 1.2, _HOUSE: 1.6, _BUSINESS: 1.4, _PUBLIC: 1.3}
_MEAN_LOAD_KW_M2 = 0.008
_CABLES, _CABINETS = ("north", "south"), 6


def network() -> bytes:
    lines = [
        "name,from_node,to_node,type,kv,to_kv,length_km,corona_kw_km,from_winding_kv,to_winding_kv",
        "110 kV line,grid,hv,AS-120,110,,20,0.01,,",
        "110/20 kV,hv,mv,T-6300,110,20,,,,",
        "20 kV line,mv,station,AS-70,20,,8,,,",
        "20/0.4 kV,station,lv,T-1000,20,0.4,,,20,0.42",
        *(f"feeder {number},lv,{number},AS-35,0.4,,0.15,,," for number in range(1, len(_FEEDERS) + 1)),
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def buildings() -> bytes:
    lines = ["building,node,area_m2,c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw,solar_m2,gain_kw,max_heat_kw"]
    for node, feeder in enumerate(_FEEDERS, 1):
        for number, (kind, m2) in enumerate(feeder, 1):
            inner = 1000 / (6 * m2)
            values = m2 / 100, m2 / 12, inner, 1000 / (_LOSS_W_K_M2[kind] * m2) - inner, m2 / 40, m2 / 300, 0.15 * m2
            lines.append(f"{kind} {node}.{number},{node},{m2}," + ",".join(f"{value:.4g}" for value in values))
    return "".join(f"{line}\n" for line in lines).encode()


def load() -> bytes:
    calendar = year(2024)
    homes, work = home_kw(calendar, 0.03), 0.3 + 1.2 * bump(calendar, 12, 4.5) * calendar.workday
    shapes = dict.fromkeys((_FLATS, _HOUSE), homes / homes.mean())
    shapes |= dict.fromkeys((_BUSINESS, _PUBLIC), work / work.mean())
    loads = []
    for seed, feeder in enumerate(_FEEDERS, 40):
        noise = np.exp(0.04 * spells(calendar, seed, 0.1))
        loads.append(_MEAN_LOAD_KW_M2 * sum(m2 * shapes[kind] for kind, m2 in feeder) * noise)
    columns = {
        "node": np.repeat(np.arange(1, len(loads) + 1), calendar.steps),
        "time": time_column(np.tile(calendar.times, len(loads)), calendar.zone),
        "load_kw": np.round(np.concatenate(loads), 2),
    }
    return csv_bytes(table_of(columns), True)


def street() -> bytes:
    """Two cables of four equal cores, whose zero sequence has four times the impedance."""
    lines = [
        "from_node,to_node,type,kv,to_kv,vector_group,length_km,r0_ohm_km,x0_ohm_km",
        "grid,station,T-160,20,0.4,Dyn5,,,",
    ]
    for cable in _CABLES:
        nodes = ["station", *(f"{cable}{number}" for number in range(1, _CABINETS + 1))]
        lines += [f"{start},{end},NAYY-120,0.4,,,0.08,1.012,0.32" for start, end in pairwise(nodes)]
    return "".join(f"{line}\n" for line in lines).encode()


def street_load() -> bytes:
    """A home on each phase of each cabinet, in the first two weeks of 2024."""
    whole = year(2024)
    calendar = replace(whole, steps=14 * 24)
    homes = list(product(_CABLES, range(1, _CABINETS + 1), "abc"))
    usual = home_kw(whole, 0.03)
    loads = [
        (usual / usual.mean() * np.exp(0.5 * spells(whole, seed, 0.1)))[: calendar.steps]
        for seed in range(60, 60 + len(homes))
    ]
    columns = {
        "node": np.repeat([f"{cable}{number}" for cable, number, _ in homes], calendar.steps).tolist(),
        "phase": np.repeat([phase for *_, phase in homes], calendar.steps).tolist(),
        "time": time_column(np.tile(calendar.times, len(homes)), calendar.zone),
        "load_kw": np.round(0.5 * np.concatenate(loads), 3),
    }
    return csv_bytes(table_of(columns), True)


def zones() -> bytes:
    calendar = year(2024)
    days = (0.22 * bump(calendar, 10, 4) + 0.2 * bump(calendar, 18.5, 3.5)) * np.where(calendar.workday, 1, 0.6)
    shape = (0.8 + days) * (1 + 0.15 * winter(calendar))
    moves_the_price = 35 * spells(calendar, 2, 0.1)  # the short spells of `price(calendar, 1)`, at 0.2 EUR/MWh per MW
    return series(
        calendar,
        neighbour_price_eur_mwh=np.round(0.85 * price(calendar, 1), 2),
        demand_mw=np.round(880 * shape + moves_the_price),
        neighbour_demand_mw=np.round(950 * shape),
        generation_mw=np.round(np.maximum(400 + 130 * spells(calendar, 51, 3), 50)),
        ntc_mw=np.full(calendar.steps, 700),
        max_ntc_mw=np.full(calendar.steps, 950),
    )
