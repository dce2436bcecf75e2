"""Small random sites with options combined at random, beside a plain reference.

SITE_SEEDS=500 in the environment draws more of them.
"""

import os
from datetime import timedelta

import numpy as np
import pytest
from scheduling.site_reference import Programme
from scheduling.tariff_reference import RandomTariff
from support import moments, run, series

SEEDS = range(int(os.environ.get("SITE_SEEDS", 19)))
HOUSE = "c_in_kwh_k,c_env_kwh_k,r_in_env_k_kw,r_env_out_k_kw\n1.5,12,1,6\n"
BUILDING = 1.5, 12, 1, 6, np.inf
COMMANDS = "cluster-sim", "ev-charge", "hp-optimise", "sets-schedule"


class RandomSite:
    """Its options for a command, and the same site as a reference programme. A new month begins after the first day."""

    def __init__(self, command, seed, write, days=None, steps=None):
        self.command, self.write, self.rules, self.as_installed = command, write, None, seed % 2
        self.random = random = np.random.default_rng([seed, COMMANDS.index(command)])
        self.minutes = 60 if days else self.pick(60, 60, 30, 120) if not steps else self.pick(60, 120, 120)
        self.hours = self.minutes / 60
        self.steps = steps = 24 * days if days else steps or int(random.integers(14, 30))
        self.start = "2024-01-31T00:00" if days else "2024-01-31T08:00"
        self.times = moments(self.start, steps, self.minutes)
        self.clock = clock = np.array([when.hour for when in self.times])
        daily = np.repeat(random.uniform(0.3, 2, steps), 24)[:steps]
        self.price = np.round(daily * random.uniform(self.pick(5, 5, -15 if days else -80), 200, steps), 2)
        self.load = np.round(random.uniform(0, 2, steps) * np.where(random.random(steps) < 0.08, 2.5, 1), 2)
        sun = np.maximum(np.sin((clock - 6) / 4), 0) * np.repeat(random.random(steps), 24)[:steps]
        self.pv = np.round(self.pick(0, 6, 14) * sun, 2)
        self.columns = {"price_eur_mwh": self.price, "load_kw": self.load, "pv_kw": self.pv}
        self.options, self.programme = {}, Programme(steps, self.hours)
        self.base, self.most_in, self.most_out = self.load - self.pv, np.inf, np.inf
        self.tariff()
        if limit := self.pick(None, None, 6, 9):
            self.options["--site-limit-kw"] = self.most_in = limit
        getattr(self, command.replace("-", "_"))()
        if self.rules:
            self.programme.grid_rules(self.base, *self.rules)
        self.months = [when.month for when in self.times]
        self.imports = self.programme.meter(
            self.base, self.bought, self.sold, self.months, self.peak_charge, self.most_in, self.most_out
        )

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def option(self, flag, *choices):
        self.options[flag] = self.pick(*choices)
        return self.options[flag]

    def rarely(self, flag, *choices):
        """An option of devices as they are installed. Half the sites have none."""
        return self.option(flag, *choices) if self.as_installed and self.random.random() < 0.45 else None

    def battery_use(self, usable, size=None):
        found = {name: self.rarely(f"--{name}-kw", 1.5, 7) for name in ("charge", "discharge")}
        found["wear"] = self.rarely("--wear-cost" if size is None else "--battery-wear-cost", 15, 60)
        use = {name: value for name, value in found.items() if value}
        if loss := self.rarely("--standing-loss", 0.02, 0.4):
            use["kept"] = (1 - loss) ** (self.hours / 24)
        if cycles := self.rarely("--max-cycles", 0.3, 1):
            use |= {"days": [when.date() for when in self.times], "most_a_day": cycles * usable}
        if self.rarely("--target-soc", "18:00=40%"):
            ends = np.flatnonzero([when.hour * 60 + when.minute + self.minutes == 18 * 60 for when in self.times])
            use["targets"] = dict.fromkeys(ends.tolist(), 0.4 * (size or usable))
        self.rules = not self.rarely("--no-grid-charging", True), not self.rarely("--no-battery-export", True)
        return use

    def tariff(self):
        kind = self.option("--tariff", "spot", "spot", "flat", "tou")
        if kind == "spot":
            energy = self.price + self.option("--markup", 0, 12)
        else:
            energy = np.full(self.steps, self.option("--flat-price", 70, 110))
        if kind == "tou":
            self.options["--tou"] = "16:00-22:00=240"
            energy[(self.clock >= 16) & (self.clock < 22)] = 240
        tax = 1 + self.option("--vat", 0, 0.25)
        self.bought = (energy + self.option("--grid-fee", 0, 60)) * tax
        self.peak_charge = self.option("--peak-charge", 0, 0, 0.3, 5) * tax
        sold = self.option("--export-price", "100%", "70%", 0, -20, 45)
        self.sold = self.price * float(sold[:-1]) / 100 if isinstance(sold, str) else np.full(self.steps, sold)

    def cluster_sim(self):
        self.options["--strategy"] = "optimal"
        size, power = self.option("--battery-kwh", 5, 12, 40), self.option("--battery-kw", 2, 5)
        first, final = self.option("--initial-soc", 0.1, 0.1, 0.5, 0.9), self.option("--final-soc", 0.1, 0.1, 0.5)
        efficiency = self.option("--efficiency", 1, 0.9, 0.7)
        use = self.battery_use(0.8 * size, size)
        self.programme.battery(power, 0.1 * size, 0.9 * size, efficiency, first * size, final * size, use=use)
        if limit := self.pick(None, 0.5, 4):
            self.options["--export-limit-kw"] = self.most_out = limit
        self.options["--curtail"] = curtails = self.pick(True, False)
        self.programme.curtailment(self.pv if curtails else np.clip(-self.base - self.most_out, 0, self.pv))
        if self.pick(True, False):
            self.cars()
        if self.pick(True, False, False):
            self.hp_optimise()

    def ev_charge(self):
        self.cars()
        limit = self.pick(None, 0, 3)
        if limit is not None:
            self.options["--export-limit-kw"] = limit
        self.most_out = np.maximum(self.most_in if limit is None else limit, -self.base)

    def cars(self):
        efficiency, v2g = self.option("--charging-efficiency", 1, 0.9), self.option("--v2g", True, False)
        wear, lines = (
            self.option("--wear-cost", 0, 25) if v2g else 0,
            ["arrival,departure,energy_kwh,max_kw,battery_kwh,charger"],
        )
        if v2g and self.command == "cluster-sim":
            self.options.setdefault("--battery-wear-cost", 0)
        amperes = self.rarely("--min-current", 6, 10) if self.steps < (22 if v2g else 41) else None
        run = round(((amperes and self.rarely("--min-charge-time", 2, 4)) or self.hours) / self.hours)
        for _ in range(self.pick(1, 2, 3)):
            quarters = int(4 * self.steps * self.hours)
            arrival = int(self.random.integers(quarters - 20)) / 4
            departure = int(self.random.integers(4 * arrival + 12, quarters + 1)) / 4
            power, size = self.pick(3.7, 11), self.pick(15, 40)
            need = round(min(self.pick(0, 0.3, 0.95) * size, 0.5 * min(power, 4) * (departure - arrival)), 2)
            times = ((self.times[0] + timedelta(hours=at)).isoformat() for at in (arrival, departure))
            lines.append(",".join(map(str, [*times, need, power, size, charger := self.pick("", "west", "west")])))
            spare, least = 0.8 * size - need if v2g else None, (amperes or 0) * 0.23 * (3 if power == 11 else 1)
            self.programme.car(arrival, departure, need, power, efficiency, spare, wear, charger or None, least, run)
        self.programme.chargers(self.rarely("--chargers", 1, 2) or np.inf, self.rarely("--charger-kw", 4, 8) or np.inf)
        self.options["--sessions"] = self.write("cars.csv", "\n".join(lines) + "\n")

    def hp_optimise(self):
        self.columns["temp_out_c"] = outside = np.round(self.random.uniform(-6, 6, self.steps), 1)
        self.options |= {"--building": self.write("house.csv", HOUSE), "--mode": "heat", "--power-kw": 3}
        start, water, tank = self.option("--initial-temp", 20, 22), None, 0
        if self.pick(True, False):
            self.columns["hot_water_kw"] = water = np.round(self.random.uniform(0, 0.8, self.steps), 2)
            tank = self.option("--tank-kwh", 0, 6)
        min_load = self.option("--min-load", 0, 0, 0.3) if self.steps < 22 else 0
        self.programme.heat_pump(BUILDING, outside, 3, (20, 24), start, min_load, water, tank, self.unit(outside))

    def unit(self, outside):
        unit, source = {}, self.rarely("--heat-source", "air", "ground")
        source_c, rated_c, quality = (0 * outside + 5, 0, 0.5) if source == "ground" else (outside, 7, 0.45)
        if source:
            flow = np.interp(outside, (-10, 15), (45, 30)) if not self.rarely("--flow-temp", 50) else 50
            if rated := self.rarely("--rated-cop", 4):
                quality = rated * (35 - rated_c) / 308.15
            for name, warm in (("cop", flow), ("water_cop", 55)):
                unit[name] = quality * (warm + 273.15) / (warm - source_c)
        elif self.as_installed and self.pick(True, False):
            self.columns["heating_cop"] = unit["cop"] = np.round(self.random.uniform(1.5, 5, self.steps), 2)
        if heat := self.rarely("--heat-kw", 3.5, 6):
            unit["heat"] = heat * np.minimum(1 - 0.025 * (rated_c - source_c), 1)
        return unit | {"backup": self.rarely("--backup-kw", 2) or 0}

    def sets_schedule(self):
        self.columns["heat_kw"] = heat = np.round(self.random.uniform(0, self.pick(1, 3), self.steps), 2)
        power, size = self.option("--power-kw", 2, 6), self.option("--storage-kwh", 8, 30)
        first, final = self.option("--initial-kwh", 0, 0, 5), self.pick(0, 0, 0.4)
        self.options |= {"--final-soc": final} if final else {}
        if self.option("--device", "sets", "battery") == "sets":
            self.options["--boost"] = "free"
            self.programme.storage_heater(heat, power, size, first, final * size)
        else:
            self.base = self.base + heat
            efficiency, use = self.option("--efficiency", 0.9, 0.7), self.battery_use(0.9 * size)
            self.programme.battery(power, 0, 0.9 * size, efficiency, first, 0.9 * final * size, heat, use)

    def planned(self, folder, *more):
        """The result, and its summary."""
        options = [
            flag if value is True else f"{flag}={value}" for flag, value in self.options.items() if value is not False
        ]
        stdin, summary = series(self.start, self.minutes, **self.columns), folder / "summary.csv"
        result = run(self.command, *options, *more, "--save", f"summary={summary}", stdin=stdin)
        lines = summary.read_text().splitlines()[1:] if result.status == 0 else []
        figures = {line.split(",")[0]: float(line.split(",")[1] or "nan") for line in lines}
        return result, figures | {
            "all_eur": figures.get("bill_eur", figures.get("cost_eur", 0)) + figures.get("wear_eur", 0)
        }

    def bill_of(self, table):
        net = (table.load_kw - table.pv_kw + table.get("curtailed_kw", 0)).to_numpy()
        assert (net <= self.most_in + 1e-6).all() and (-net <= self.most_out + 1e-6).all()
        peaks = sum(max(net[np.equal(self.months, month)].max(), 0) for month in set(self.months))
        return np.where(net > 0, self.bought, self.sold) @ net * self.hours / 1000 + self.peak_charge * peaks


class SiteWithTariffFile(RandomSite):
    """The charges of a random file come on top of those of the options."""

    def __init__(self, command, seed, write, days=None):
        super().__init__(command, seed + 10_000, write, days, steps=40)
        self.file.charge_months(self.programme, self.times, self.imports)

    def tariff(self):
        super().tariff()
        self.file = RandomTariff(self.random, self.minutes, kwh=self.pick(15, 60))
        self.options["--tariff-file"] = self.write("tariff.toml", self.file.text)
        if self.file.prices_exports:
            del self.options["--export-price"]
            self.sold = 0 * self.sold
        self.tariff_options = [f"{flag}={value}" for flag, value in self.options.items()]
        bought, sold = np.transpose(list(map(self.file.per_mwh, self.times, self.price)))
        self.bought, self.sold = self.bought + bought, self.sold + sold

    def billed(self, result):
        return run("bill", *self.tariff_options, "--view", "summary", stdin=result.out).metrics["bill_eur"]


def near(money):
    """Among equal bills the plans prefer the cheaper purchase, which may cost a hundredth of a percent of that."""
    return pytest.approx(money, abs=2e-3)


def excess_of(*summaries):
    return max(figures["gap_pct"] / 100 * abs(figures["cost_eur"]) for figures in summaries)


def assert_within_its_gap(figures, least, case):
    """Most are proven, and then have none."""
    assert np.clip(least, figures["all_eur"] - excess_of(figures), figures["all_eur"]) == near(least), case
    assert figures["all_eur"] - least < 2e-3 + 0.05 * abs(least), case


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("command", COMMANDS)
def test_the_least_bill_is_that_of_a_plain_programme(command, seed, write, tmp_path):
    site = RandomSite(command, seed, write)
    result, figures = site.planned(tmp_path, "--lookahead", "all", "--strict")
    if (least := site.programme.least()) is None:
        assert result.status == 4, site.options
        return
    assert result.status == 0, (result.err, site.options)
    assert_within_its_gap(figures, least, site.options)
    assert site.bill_of(result.table) + figures.get("wear_eur", 0) == pytest.approx(figures["all_eur"], abs=1e-5)


def at_once_and_day_by_day(site, folder):
    """The first's summary, and the second's result and summary. Either both are infeasible or neither is."""
    best, whole = site.planned(folder, "--strict", "--lookahead", "all")
    result, daily = site.planned(folder, "--strict")
    if result.status == 4 and "--heat-kw" in site.options and "too cold" in result.err:
        return whole, result, daily  # a weak pump may have to start days ahead
    assert result.status == best.status, (result.err, site.options)
    if best.status:
        best.fails(4)
    return whole, result, daily


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
@pytest.mark.parametrize("command", COMMANDS)
def test_day_by_day_is_never_worse_than_nothing_and_keeps_the_months_peak(command, seed, write, tmp_path):
    site = RandomSite(command, seed, write, days=5)
    whole, result, daily = at_once_and_day_by_day(site, tmp_path)
    if result.status:
        return
    assert site.bill_of(result.table) + daily.get("wear_eur", 0) == pytest.approx(daily["all_eur"], abs=1e-5)
    assert daily["all_eur"] > whole["all_eur"] - 2e-3 - excess_of(whole), site.options
    if site.peak_charge:
        assert daily["all_eur"] == pytest.approx(whole["all_eur"], abs=0.02 + excess_of(whole, daily)), site.options
    forced = (
        site.options.get("--final-soc", 0) > site.options.get("--initial-soc", 0)
        or site.most_in < np.inf
        or {"--v2g", "--target-soc", "--standing-loss"} & set(site.options)
    )
    if command != "ev-charge" and not forced:
        assert not daily.get("battery_saving_eur", daily.get("saving_eur")) < -2e-3, site.options


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
@pytest.mark.parametrize("command", COMMANDS)
def test_the_least_bill_under_a_tariff_file_is_that_of_a_plain_programme(command, seed, write, tmp_path):
    site = SiteWithTariffFile(command, seed, write)
    result, figures = site.planned(tmp_path, "--lookahead", "all", "--strict")
    if (least := site.programme.least()) is None:
        assert result.status == 4, site.options
        return
    assert result.status == 0, (result.err, site.options)
    assert_within_its_gap(figures, least, (site.options, site.file.text))
    assert figures["bill_eur"] == pytest.approx(site.billed(result), abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 6])
@pytest.mark.parametrize("command", COMMANDS)
def test_day_by_day_under_a_tariff_file_comes_near_the_least_bill(command, seed, write, tmp_path):
    site = SiteWithTariffFile(command, seed, write, days=5)
    whole, result, daily = at_once_and_day_by_day(site, tmp_path)
    if result.status:
        return
    assert daily["bill_eur"] == pytest.approx(site.billed(result), abs=1e-5)
    assert daily["all_eur"] == pytest.approx(whole["all_eur"], abs=0.02 + excess_of(whole, daily)), (
        site.options,
        site.file.text,
    )
