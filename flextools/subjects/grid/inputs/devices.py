"""The devices that --devices offers to the homes, and the places of those homes."""

import numpy as np

from flextools.cli.reading import CommandReader
from flextools.core.errors import DataError, UsageError
from flextools.core.notation import format_duration
from flextools.core.notices import warn
from flextools.subjects.grid.commands import HostingOptions
from flextools.subjects.grid.inputs.loads import POWERS, Loads
from flextools.subjects.grid.model.uptake import Devices
from flextools.tables import quantities
from flextools.tables.series import inputs_of


def read_devices(paths: tuple[str, ...], reader: CommandReader, loads: Loads) -> Devices:
    """Each series of each file is one device."""
    if not (period := loads.calendar):
        raise UsageError("--devices needs loads over time, and these are one snapshot. Give the homes' series.")
    found = []
    for path in paths:
        frame = reader.read(path)
        headers = {name: header for name in POWERS if (header := quantities.find(frame, name))}
        if not {"load_kw", "pv_kw"} & set(headers):
            quantities.require(frame, "load_kw")
        inputs = inputs_of(frame, headers, None, ())
        own, values = inputs.calendar, inputs.values
        if own.step != period.step:
            raise DataError(
                f"{frame.name}: has steps of {format_duration(own.step)}, and the loads of "
                f"{format_duration(period.step)}. Give --step to put both on one."
            )
        first, rest = divmod(period.start - own.start, own.step)
        if rest or first < 0 or first + period.steps > own.steps:
            raise DataError(
                f"{frame.name}: does not cover the loads' steps, from {period.when(0)} to "
                f"{period.when(period.steps - 1)}. Cut them with --start and --end."
            )
        if unused := [name for name in ("node", "phase") if name in frame.columns]:
            warn(f"{frame.name}: its {' and '.join(unused)} did not count, as devices go to homes at random.")
        none = np.zeros((own.steps, len(frame.series)))
        kw, pv = values.get("load_kw", none), values.get("pv_kw", none) - values.get("curtailed_kw", none)
        found.append(
            np.array([kw, values.get("load_kvar", kw * loads.kvar_per_kw), pv])[:, first : first + period.steps]
        )
    return Devices(*np.concatenate(found, axis=2).transpose(0, 2, 1))


def homes_of(options: HostingOptions, loads: Loads) -> list[int]:
    """The outlet at which each home's device goes."""
    network = loads.network
    outlets = loads.homes or [outlet for outlet, row in network.row_of.items() if network.load_kva[row].real > 0]
    if not outlets:
        raise DataError("--devices: there is no load that could be a home. Give a series of load_kw for each.")
    if phase := options.hosting_phase:
        outlets = [network.outlet(outlet % network.size, phase * (phase != "all")) for outlet in outlets]
    return outlets * options.homes_per_load
