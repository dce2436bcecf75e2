"""The PV that the options and the weather give."""

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.errors import DataError, UsageError
from flextools.core.notices import warn
from flextools.scheduling.inputs.sites import Meters
from flextools.scheduling.model.solar import FULL_SUN_W_M2, USUAL_LOSS, Sky
from flextools.scheduling.options import PvOptions, RoofOptions
from flextools.tables.series import Inputs

_MILD_C, _BREEZE_M_S = 15.0, 1.0
_MOST_AT_NIGHT = 0.005


def site_pv_kw(options: PvOptions, meters: Meters) -> Floats:
    if options.pv_kw is None and options.by_flag(PvOptions.capacity_factor):
        raise UsageError("--capacity-factor needs the peak power. Give --pv-kw.")
    return pv_kw(options, meters, options.capacity_factor)


def has_pv(options: RoofOptions) -> bool:
    return options.pv_kw is not None or bool(options.pv_face)


def peak_kw_of(options: RoofOptions) -> float:
    return (options.pv_kw or 0) + sum(kw for kw, _, _ in options.pv_face)


def pv_kw(options: RoofOptions, meters: Meters, mean: float | None = None) -> Floats:
    """That of the input, and that of the options on each building, scaled to any `mean` share of its peak."""
    options.refuse(() if options.pv_kw is not None else (RoofOptions.pv_tilt,), "needs --pv-kw")
    options.refuse(() if options.pv_tilt is not None else (RoofOptions.pv_azimuth,), "needs --pv-tilt")
    options.refuse(() if has_pv(options) else (RoofOptions.inverter_kw, RoofOptions.pv_loss), "needs --pv-kw")
    faces: list[tuple[float, float, float | None]] = list(options.pv_face)
    each = meters.get("")
    if options.pv_kw is not None and options.pv_tilt is None:
        each = options.pv_kw * (1 - (options.pv_loss or 0)) * _flat_share(meters, mean)
    elif options.pv_kw is not None and options.pv_tilt is not None:
        faces.append((options.pv_kw, options.pv_tilt, options.pv_azimuth))
    if faces:
        skies = {own: sky_of(meters.inputs, options.location, own) for own in set(meters.series.tolist())}
        by_series = {
            own: np.sum([kw * sky.output(tilt, azimuth) for kw, tilt, azimuth in faces], axis=0)
            for own, sky in skies.items()
        }
        loss = USUAL_LOSS if options.pv_loss is None else options.pv_loss
        each = each + (1 - loss) * np.transpose([by_series[own] for own in meters.series.tolist()])
    else:
        options.warn_unused([RoofOptions.location], "only a tilt needs it")
    if mean is not None and each.any():
        each = each * mean * peak_kw_of(options) / each.mean()
    most = np.inf if options.inverter_kw is None else options.inverter_kw
    total: Floats = meters.get("pv_kw") + meters.count * np.minimum(each, most)
    return total


def sky_of(inputs: Inputs, location: tuple[float, float] | None, series: int = 0) -> Sky:
    def column(name: str) -> Floats | None:
        values = inputs.on_demand(name)
        return None if values is None else values[:, series]

    name, sun = inputs.frame.name, column("solar_w_m2")
    if sun is None:
        raise DataError(f"{name}: a tilted plane needs solar_w_m2, the irradiance on the horizontal. Join the weather.")
    if location is None:
        latitude, longitude = column("latitude"), column("longitude")
        if latitude is None or longitude is None or abs(latitude[0]) > 90:
            raise DataError(f"{name}: has no latitude and longitude, which a tilt needs. Give --location LAT,LON.")
        location = float(latitude[0]), float(longitude[0])
    direct, diffuse = column("solar_direct_normal_w_m2"), column("solar_diffuse_w_m2")
    parts = None if direct is None or diffuse is None else (np.maximum(direct, 0), np.maximum(diffuse, 0))
    if (temp := column("temp_out_c")) is None:
        warn(f"{name}: has no temp_out_c, so the PV stands in air of {_MILD_C:g} °C. Each 10 K are about 4 % of it.")
    wind = column("wind_speed_m_s")
    weather = _MILD_C if temp is None else temp, _BREEZE_M_S if wind is None else np.maximum(wind, 0)
    sky = Sky(inputs.calendar, *location, np.maximum(sun, 0), parts, *weather)
    if sky.share_at_night > _MOST_AT_NIGHT:
        warn(
            f"{name}: {100 * sky.share_at_night:.2g} % of its sun comes when it is night at {location[0]:g},"
            f"{location[1]:g}, so the PV is wrong. Check --location (west is negative) and the time zone."
        )
    return sky


def _flat_share(meters: Meters, mean: float | None) -> Floats:
    inputs = meters.inputs
    if "capacity_factor" in inputs.values:
        share = meters.get("capacity_factor")
        inputs.frame.refuse(
            (share[:, 0] < 0) | (share[:, 0] > 1), "capacity_factor", "is no share. Give it from 0 to 1."
        )
        return share
    if "solar_w_m2" in inputs.values:
        return np.maximum(meters.get("solar_w_m2"), 0) / FULL_SUN_W_M2
    if mean is None:
        raise DataError(f"{inputs.frame.name}: --pv-kw needs the sun. Add solar_w_m2, or give pv_kw itself.")
    warn(f"{inputs.frame.name}: has no solar_w_m2, so the PV gives the same by night as by day.")
    return meters.get("", 1.0)
