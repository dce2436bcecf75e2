"""The meters that are planned, with their input and their PV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flextools.cli.lookalikes import OneSite
from flextools.cli.reading import CommandReader
from flextools.core.arrays import Floats, Ints
from flextools.core.errors import DataError, listed
from flextools.core.notation import format_duration
from flextools.core.notices import warn
from flextools.scheduling.model.site import Site
from flextools.tables import quantities
from flextools.tables.frame import Frame, keys_among
from flextools.tables.series import Inputs, by_scenario, key_names
from flextools.tables.sums import SeriesSums


@dataclass(frozen=True)
class Meters:
    """Series that are planned in one go. Each has a meter, and stands for `count` buildings."""

    inputs: Inputs
    labels: pa.Table
    series: Ints
    """For each, its series in the input."""
    count: Floats

    def get(self, name: str, otherwise: Floats | float = 0.0) -> Floats:
        if name not in self.inputs.values:
            return np.broadcast_to(otherwise, (self.inputs.calendar.steps, len(self.series)))
        return np.ascontiguousarray(self.inputs.values[name][:, self.series])

    def on_demand(self, name: str) -> Floats | None:
        values = self.inputs.on_demand(name)
        return None if values is None else np.ascontiguousarray(values[:, self.series])

    @property
    def keys(self) -> list[str]:
        return [name for name in self.labels.column_names if name in keys_among(self.labels.column_names)]

    @property
    def currency(self) -> str | None:
        """That of its prices, if it has any."""
        prices = [name for wanted, name in self.inputs.headers.items() if "price" in wanted]
        return quantities.currency_of(self.inputs.frame, prices) if prices else None

    def running_totals(self, site: Site, draw_kw: Floats, down_kw: Floats, up_kw: Floats) -> dict[str, Floats]:
        """Those of the input with a device added. The site's limits bound the flexibility of earlier stages too."""
        steps = len(draw_kw)
        load, down, up = (self.get(name)[:steps] for name in ("load_kw", "can_reduce_kw", "can_increase_kw"))
        down, up, net = down + down_kw, up + up_kw, site.base_kw[:steps] + draw_kw
        if site.limit_kw is not None:
            up = np.clip(site.limit_kw - net, 0, up)
        if site.export_limit_kw is not None:
            down = np.clip(net + site.export_limit_kw, 0, down)
        totals = {"load_kw": load + draw_kw, "can_reduce_kw": down, "can_increase_kw": up}
        return totals | self.meter_columns(net)

    def meter_columns(self, net_kw: Floats) -> dict[str, Floats]:
        """Anew, if an earlier stage has written them."""
        frame, names = self.inputs.frame, ("import_kw", "export_kw")
        if not {*names, "curtailed_kw"} <= set(frame.columns):
            return {}
        return dict(zip(names, (np.maximum(net_kw, 0), np.maximum(-net_kw, 0)), strict=True))

    def name(self, column: int, keys: list[str] | None = None) -> str:
        """' of building 3', or nothing where there are no keys."""
        parts = [f"{key} {self.labels[key][int(column)].as_py()}" for key in (self.keys if keys is None else keys)]
        return " of " + ", ".join(parts) if parts else ""


def meters_of(inputs: Inputs) -> Meters:
    """One for each series."""
    inputs.refuse_negative("count")
    keys = inputs.keys
    return Meters(inputs, keys.drop_columns("time"), np.arange(len(keys)), constant_of(inputs, "count", 1.0))


def constant_of(inputs: Inputs, name: str, otherwise: float) -> Floats:
    """For each series, a quantity that must be the same in all its steps."""
    if name not in inputs.values:
        return np.full(len(inputs.frame.series), otherwise)
    values = inputs.values[name]
    changed = ~np.isclose(values, values[0], equal_nan=True)
    inputs.frame.refuse(
        changed.T.ravel(), inputs.headers[name], "differs from the series' first. It must stay the same."
    )
    first: Floats = values[0]
    return first


def base_kw_of(meters: Meters, pv_kw: Floats) -> Floats:
    """What the meters see of the input. `pv_kw` is before any curtailment by an earlier stage."""
    if pv_kw.sum() < 0:
        raise DataError(f"{meters.inputs.frame.name}: its PV is mostly negative. Give --col pv_kw=-NAME.")
    return meters.get("load_kw") - pv_kw + meters.get("curtailed_kw")


def sites_of(reader: CommandReader, holidays: str | None, limit_kw: float | None) -> Iterator[Meters]:
    """Each has one series, which is the sum of those that the scenario has."""
    for frame in reader.stream(reader.input, ["scenario"]):
        for part in by_scenario(frame):
            inputs = reader.series(part, holidays, OneSite(limit_kw))
            if len(inputs.frame.series) > 1:
                inputs = reader.series(
                    _summed(inputs.frame, list(inputs.headers.values())), holidays, OneSite(limit_kw)
                )
            yield Meters(inputs, inputs.keys.drop_columns("time"), np.zeros(1, np.int64), np.ones(1))


def _summed(frame: Frame, needed: Sequence[str]) -> Frame:
    totals, first = SeriesSums(), frame.take(frame.series[0])
    totals.add(frame.data, len(first))
    total = totals.tables()[0]
    if lost := [name for name in needed if name not in total.column_names]:
        raise DataError(
            f"{frame.name}: its series differ in {listed(lost)}, so are no one site. Pick one with --where."
        )
    warn(f"{frame.name}: its {len(frame.series):,} series were summed to one site.")
    return first.with_data(total)


def warn_if_rounded_up(flag: str, seconds: int, step: int) -> None:
    if seconds % step:
        warn(f"{flag} was rounded up to whole steps: {format_duration(-(-seconds // step) * step)}.")


def scenario_label(meters: Meters) -> dict[str, Any]:
    return {"scenario": meters.labels["scenario"][0].as_py()} if "scenario" in meters.keys else {}


def scenario_of(meters: Meters) -> list[tuple[str, ...]]:
    return key_names(meters.labels, ["scenario"]) if "scenario" in meters.keys else [()] * len(meters.series)
