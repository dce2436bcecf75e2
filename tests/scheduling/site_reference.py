"""A site's least bill as one plain mixed-integer programme for SciPy, which shares no code with the package.

Every either-or has a switch in every step, every limit is hard, and there is no horizon.
"""

import numpy as np
from scheduling.lp_reference import temperatures
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

BIG = 200


class Programme:
    """A sum is a list of (column, weight)."""

    def __init__(self, steps, hours):
        self.steps, self.hours = range(steps), hours
        self.columns, self.rows, self.spilt, self.shared = [], [], set(), {}
        self.draw = [[] for _ in self.steps]

    def new(self, low=0.0, high=np.inf, cost=0.0, whole=False):
        self.columns.append((low, high, cost, whole))
        return len(self.columns) - 1

    def keep(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((list(terms), low, high))

    def either(self, one, other):
        switch = self.new(high=1, whole=True)
        self.keep([(one, 1), (switch, -min(self.columns[one][1], BIG))], high=0)
        self.keep([(other, 1), (switch, most := min(self.columns[other][1], BIG))], high=most)
        return switch

    def least(self):
        """None if the limits cannot all hold."""
        low, high, cost, whole = map(np.array, zip(*self.columns, strict=True))
        row, column, weight = zip(*((at, *term) for at, each in enumerate(self.rows) for term in each[0]), strict=True)
        matrix = sparse.coo_matrix((weight, (row, column)), (len(self.rows), len(cost)))
        rows = LinearConstraint(matrix, *([each[side] for each in self.rows] for side in (1, 2)))
        found = milp(
            1000 * cost, constraints=rows, bounds=Bounds(low, high), integrality=whole, options={"mip_rel_gap": 1e-7}
        )
        assert found.status in (0, 2), found.message
        return found.fun / 1000 if found.success else None

    def meter(self, base, bought, sold, months, peak_charge, most_in=np.inf, most_out=np.inf):
        """Gives the imports."""
        peaks = {month: self.new(cost=peak_charge) for month in set(months)}
        most_out, all_imports = np.broadcast_to(most_out, len(base)), []
        for t in self.steps:
            imports = self.new(high=most_in, cost=bought[t] * self.hours / 1000)
            exports = self.new(high=most_out[t], cost=-sold[t] * self.hours / 1000)
            if sold[t] > bought[t]:
                self.either(imports, exports)
            self.keep([*self.draw[t], (imports, -1), (exports, 1)], -base[t], -base[t])
            self.keep([(imports, 1), (peaks[months[t]], -1)], high=0)
            all_imports.append(imports)
        return all_imports

    def curtailment(self, most):
        for t in self.steps:
            self.draw[t].append((spilt := self.new(high=most[t]), 1))
            self.spilt.add(spilt)

    def battery(self, power, low, high, efficiency, first, final, most_out=np.inf, use=None):
        """`use` has any of charge, discharge, kept, wear, days with most_a_day, and targets by step."""
        use, most_out = use or {}, np.broadcast_to(most_out, len(self.steps))
        level, self.charges, self.discharges = self.new(first - low, first - low), [], []
        for t in self.steps:
            charge = self.new(high=use.get("charge", power))
            wear = use.get("wear", 0) * self.hours / 1000
            discharge = self.new(high=min(use.get("discharge", power), most_out[t]), cost=wear)
            self.either(charge, discharge)
            self.draw[t] += [(charge, 1), (discharge, -1)]
            before, level = level, self.new(max(use.get("targets", {}).get(t, 0) - low, 0), high - low)
            gains = [(charge, efficiency * self.hours), (discharge, -self.hours)]
            self.keep([(before, use.get("kept", 1)), *gains, (level, -1)], 0, 0)
            self.charges.append(charge)
            self.discharges.append(discharge)
        self.keep([(level, 1)], final - low)
        for day in set(use.get("days", ())):
            own = [(each, self.hours) for each, at in zip(self.discharges, use["days"], strict=True) if at == day]
            self.keep(own, high=use["most_a_day"])

    def grid_rules(self, base, charges_from_grid, exports):
        """Once all draws are in. While it charges nothing is imported, and it discharges only what the PV leaves."""
        for t in self.steps:
            if not charges_from_grid:
                self.keep([*self.draw[t], (through := self.new(), -1)], high=-base[t])
                self.either(self.charges[t], through)
            if not exports:
                loads = [term for term in self.draw[t] if term[0] not in self.spilt]
                self.keep([*loads, (through := self.new(), 1)], -base[t])
                self.either(self.discharges[t], through)

    def storage_heater(self, heat, power, storage, first, final):
        """Its boost is free to use."""
        charges, used = [], np.cumsum(heat) * self.hours - first
        for t in self.steps:
            charges.append((draw := self.new(high=power + heat[t]), self.hours))
            self.draw[t].append((draw, 1))
            self.keep(charges, used[t], used[t] + storage)
        self.keep(charges, used[-1] + final)

    def car(self, arrival, departure, need, power, efficiency, spare=None, wear=0.0, charger=None, least=0, run=1):
        """Times are in hours. With V2G, `spare` is how far its level on arrival lies above the lowest."""
        gains, ons = [], []
        for t in self.steps:
            if (there := min(departure, (t + 1) * self.hours) - max(arrival, t * self.hours)) > 0:
                moved = [charge := self.new(high=power * there)]
                self.draw[t].append((charge, 1 / self.hours))
                gains.append((charge, efficiency))
                if spare is not None:
                    moved.append(discharge := self.new(high=power * there, cost=wear / 1000))
                    self.draw[t].append((discharge, -1 / self.hours))
                    gains.append((discharge, -1 / efficiency))
                    self.keep([*gains, (self.either(charge, discharge), BIG)], -spare)
                    self.keep(gains, min(-spare, 0))
                self.keep(gains, high=need)
                self.shared.setdefault((charger, t), []).extend((each, 1 / self.hours) for each in moved)
                places = [(each, 1 / power / self.hours) for each in moved]
                if least:
                    on, full = self.new(high=1, whole=True), self.new(high=1, whole=True)
                    self.keep([*((each, 1) for each in moved), (on, -power * there)], high=0)
                    self.keep([*((each, 1) for each in moved), (on, -least * there), (full, least * there)], 0)
                    self.keep([*gains, (full, -BIG)], need - BIG)
                    # A start in one of the steps before keeps it on, unless it is full.
                    for at in range(max(len(ons) - run + 1, 0), len(ons)):
                        self.keep([(on, 1), (full, 1), (ons[at], -1), *((off, 1) for off in ons[at - 1 : at] if at)], 0)
                    ons.append(on)
                    places = [(on, there / self.hours)]
                self.shared.setdefault(("all", t), []).extend(places)
        self.keep(gains, need)

    def chargers(self, count, kw):
        for (name, _), terms in self.shared.items():
            if name is not None:
                self.keep(terms, high=count if name == "all" else kw)

    def heat_pump(self, building, temp_out, power, band, start, min_load=0.0, water=None, tank=0.0, unit=None):
        """It only heats. The tank starts and ends full, loses a tenth a day, and has three quarters of the COP.

        `unit` has any of cop, water_cop, heat and backup."""
        count, unit = len(self.steps), unit or {}
        cop = unit.get("cop", np.maximum(2.791 + 0.078 * temp_out, 1))
        water_cop, most = unit.get("water_cop", np.maximum(0.75 * cop, 1)), unit.get("heat", np.inf) / cop
        backup = [self.new(high=unit.get("backup", 0)) for _ in self.steps]
        free = temperatures(building, np.zeros(count), temp_out, (start, start), self.hours)[:, 0]
        impulse = temperatures(building, np.eye(count), np.zeros(count), (0, 0), self.hours)[:, 0]
        heating, level = [self.new(high=min(power, most[t])) for t in self.steps], self.new(tank, tank)
        for t in self.steps:
            heat = [
                (each[s], impulse[t, s] * gain) for s in range(t + 1) for each, gain in ((heating, cop[s]), (backup, 1))
            ]
            self.keep(heat, *(np.array(band) - free[t]))
            draw = [(heating[t], 1)]
            if water is not None:
                draw.append((to_tank := self.new(), 1))
                before, level = level, self.new(tank * (t == count - 1), tank)
                gain = [(before, 0.9 ** (self.hours / 24)), (to_tank, water_cop[t] * self.hours), (level, -1)]
                self.keep(gain, water[t] * self.hours, water[t] * self.hours)
            running = self.new(high=1, whole=bool(min_load))
            self.keep([*draw, (running, -power)], high=0)
            self.keep([*draw, (running, -power * min_load)], 0)
            self.draw[t] += [*draw, (backup[t], 1)]
