import numpy as np

from flextools.cli.run import Run
from flextools.errors import DataError, listed
from flextools.runners._futures import future_of
from flextools.runners._series import inputs_of
from flextools.runners._tables import emit_table


def main(run: Run) -> None:
    inputs = inputs_of(run, run.reader.read(run.input))
    run.reader.check_all_used()
    frame = inputs.frame
    if not inputs.headers:
        raise DataError(f"{frame.name}: has no price, load_kw or heat_kw among {listed(frame.columns)}. See --col.")
    future = future_of(run, inputs.calendar)
    outlook, years = future.outlook, future.years
    for name, header in inputs.headers.items():
        # In the column's own unit, which every scenario is indifferent to.
        series = frame.floats(header).reshape(len(frame.series), -1)
        if name == "heat_kw":
            moved = outlook.heat_factor(years) * series
        elif name == "load_kw":
            moved = (1 + run.settings["load_change"]) ** years * np.array([outlook.of_demand(own) for own in series])
        else:
            moved = np.array([outlook.of_price(own, years, future.draws) for own in series])
        frame = frame.with_column(header, np.round(moved.ravel(), 9))
    emit_table(run, frame)
