"""The tables of a pandapower file, and their rows."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from flextools.core.errors import DataError


@dataclass(frozen=True)
class Element:
    name: str
    place: str
    cells: dict[str, Any]

    def __call__(self, column: str, otherwise: float | None = None) -> float:
        value = self.cells.get(column)
        if isinstance(value, int | float) and value == value:
            return float(value)
        if otherwise is None or isinstance(value, str | list | dict):
            raise DataError(f"{self.place}: its {column} is no number. Correct it.")
        return otherwise

    def positive(self, column: str, otherwise: float | None = None) -> float:
        if (value := self(column, otherwise)) <= 0:
            raise DataError(f"{self.place}: its {column} must be above zero. Correct it.")
        return value

    def has(self, *columns: str) -> bool:
        return all(isinstance(value := self.cells.get(own), int | float) and value == value for own in columns)

    def with_cells(self, cells: dict[str, Any]) -> "Element":
        return replace(self, cells=self.cells | cells)

    def refusal(self, what: str) -> DataError:
        return DataError(f"{self.place}: {what} is not modelled. Take it out of service, or replace it.")

    @property
    def kva(self) -> complex:
        return 1000 * self("scaling", 1) * complex(self("p_mw"), self("q_mvar", 0))


class Net:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.tables = name, dict[str, list[Element]]()
        try:
            content = json.loads(text)["_object"]
            content = json.loads(content) if isinstance(content, str) else content
            self.hertz = float(content.get("f_hz", 50))
            self.options = dict(content.get("user_pf_options") or {})
            self.switch_r_per_x = float(self.options.get("switch_rx_ratio", 2))
            for table, entry in content.items():
                if isinstance(entry, dict) and entry.get("_class") == "DataFrame":
                    split = json.loads(entry["_object"])
                    self.tables[table] = [
                        Element(str(index), f"{name}, {table} {index}", dict(zip(split["columns"], row, strict=True)))
                        for index, row in zip(split["index"], split["data"], strict=True)
                    ]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise DataError(f"{name}: is not a whole pandapower network. Save it again with to_json.") from error
        self.buses = {bus.name: bus for bus in self.tables.get("bus", [])}

    def bus(self, element: Element, column: str) -> str:
        if (bus := f"{element(column):.0f}") not in self.buses:
            raise DataError(f"{element.place}: its {column} {bus} does not exist. Correct it.")
        return bus

    def characteristic(self, element: Element, table: str, step: float) -> Element:
        """The row of that table for the element's step."""
        wanted = element("id_characteristic_table"), step
        for row in self.tables.get(f"{table}_characteristic_table", []):
            if (row("id_characteristic"), row("step")) == wanted:
                return row
        raise DataError(f"{element.place}: {table}_characteristic_table has no row for its step {step:g}. Add it.")

    def in_service(self, table: str, *columns: str) -> Iterator[tuple[Element, list[str]]]:
        """Those whose buses are in service too."""
        for element in self.tables.get(table, []):
            buses = [self.bus(element, column) for column in columns]
            if all(each("in_service", 1) for each in (element, *map(self.buses.__getitem__, buses))):
                if element.cells.get("tap_dependent_impedance") is True:
                    raise element.refusal("a tap_dependent_impedance")
                # SimBench sets this flag for generators that have no curve.
                if element.cells.get("reactive_capability_curve") is True and element.has(
                    "id_q_capability_characteristic"
                ):
                    raise element.refusal("a reactive_capability_curve")
                yield element, buses
