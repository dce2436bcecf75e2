"""A MATPOWER case, read as data. Its code is never run."""

import re
from cmath import rect
from math import inf, radians, sqrt

import numpy as np

from flextools.arrays import Floats
from flextools.errors import DataError, Note, shown
from flextools.models.grid.building import Builder
from flextools.models.grid.elements import Circuit, Line

_HOLDS, _REFERENCE, _ISOLATED = 2, 3, 4
_WIDTHS = {"bus": 10, "gen": 8, "branch": 11}
_DATA = re.compile(r"mpc\.([\w.]+)\s*=\s*(\[[^\]]*\]|\{[^}]*\}|'[^']*'|[-+.\deE]+)\s*(;|$)", re.MULTILINE)
# The distribution cases end with these statements, which turn ohms and kilowatts into the format's units.
_IN_OHMS = "mpc.branch(:,[BR_RBR_X])=mpc.branch(:,[BR_RBR_X])/(Vbase^2/Sbase)"
_IN_KW = "mpc.bus(:,[PDQD])=mpc.bus(:,[PDQD])/1e3"
_BASES = "Vbase=mpc.bus(1,BASE_KV)*1e3", "Sbase=mpc.baseMVA*1e6"
_HARMLESS = re.compile(r"function.*|\[\w*\]=idx_\w+|define_constants|return|end|")


def from_matpower(name: str, text: str, note: Note) -> Builder:
    base_mva, bus, gen, branch = _case(name, text)
    builder, kinds = Builder(name), {f"{row[0]:.0f}": row[1] for row in bus}
    if not bus[:, 9].all():
        note(f"{name}: some buses have no baseKV, and were taken for 1 kV. Currents in A mean nothing there.")

    def node(number: float, place: str) -> str | None:
        if (key := f"{number:.0f}") not in kinds:
            raise DataError(f"{place}: bus {key} does not exist. Correct it.")
        return None if kinds[key] == _ISOLATED else key

    for number, _, p, q, g, b, _, _, _, kv in bus[:, :10].tolist():
        if key := node(number, name):
            builder.node(key, kv or 1.0, f"{name}, bus {key}")
            builder.load(key, 1000 * complex(p, q))
            builder.shunt(key, 1000 * complex(g, -b))
    angles = {f"{row[0]:.0f}": radians(row[8]) for row in bus}
    for at, (number, p, q, most, least, voltage, _, on) in enumerate(gen[:, :8].tolist(), 1):
        if (key := node(number, f"{name}, generator {at}")) and on > 0:
            if kinds[key] == _REFERENCE:
                builder.sources[key] = rect(voltage, angles[key])
            else:
                builder.generator(key, 1000 * complex(p, q * (kinds[key] != _HOLDS)))
            if kinds[key] == _HOLDS:
                builder.holder(key, voltage, 1000 * least, 1000 * most)
    for at, (one, other, r, x, b, mva, _, _, ratio, shift, on) in enumerate(branch[:, :11].tolist(), 1):
        place = f"{name}, branch {at}"
        if (start := node(one, place)) and (end := node(other, place)) and on:
            z, y, rated = complex(r, x) / (1000 * base_mva), 1000j * b * base_mva, 1000 * mva or inf
            steps = bool(ratio or shift or builder.kv[start] != builder.kv[end])
            plate = rated if steps else rated / (sqrt(3) * (builder.kv[start] or 1))
            circuit = Circuit(
                z, y / 2, z, y, rated, rated, steps, nameplate=plate, ratio=rect(ratio or 1, radians(shift))
            )
            builder.branch(f"branch {at}", start, end, circuit if z else Line(0), place)
    return builder


def _case(name: str, text: str) -> tuple[float, Floats, Floats, Floats]:
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", text.replace("\r", "")))
    fields = {found[1]: found[2] for found in _DATA.finditer(text)}
    code = [
        re.sub(r"(?<=\w),(?=\w+[,\]])", "", re.sub(r"\s", "", part)) for part in re.split(r"[;\n]", _DATA.sub("", text))
    ]
    for statement in code:
        if statement not in (_IN_OHMS, _IN_KW, *_BASES) and not _HARMLESS.fullmatch(statement):
            raise DataError(f"{name}: has code, which is never run: {shown(statement)}. Save the case with savecase.")
    if fields.get("version", "'2'") != "'2'" or not {"baseMVA", *_WIDTHS} <= set(fields):
        raise DataError(f"{name}: is no MATPOWER case of version 2, with baseMVA, bus, gen and branch. Is it cut off?")
    if re.search(r"\d", fields.get("dcline", "")):
        raise DataError(f"{name}: 'dcline' elements are not modelled. Replace each with two generators.")
    bus, gen, branch = (_matrix(name, key, fields[key], width) for key, width in _WIDTHS.items())
    base_mva = float(_matrix(name, "baseMVA", fields["baseMVA"], 1)[0, 0])
    if base_mva <= 0 or (_IN_OHMS in code and not (set(_BASES) <= set(code) and bus[0, 9])):
        raise DataError(f"{name}: its baseMVA or baseKV is missing or zero. Correct it.")
    if _IN_OHMS in code:
        branch[:, 2:4] /= bus[0, 9] ** 2 / base_mva
    if _IN_KW in code:
        bus[:, 2:4] /= 1000
    return base_mva, bus, gen, branch


def _matrix(name: str, key: str, text: str, width: int) -> Floats:
    rows = []
    for number, line in enumerate(filter(str.strip, re.split(r"[;\n]", text.strip("[]"))), 1):
        try:
            rows.append([float(cell) for cell in line.replace(",", " ").split()][:width])
        except ValueError:
            rows.append([])
        if len(rows[-1]) < width or np.isnan(rows[-1]).any():
            raise DataError(f"{name}, row {number} of {key}: is not {width} numbers or more. Correct it.")
    if not rows:
        raise DataError(f"{name}: its {key} is empty. Is it cut off?")
    return np.array(rows)
