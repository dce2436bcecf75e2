"""What PV on a tilted plane gives, by pvlib. That takes over a second to import, so only a tilt asks for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flextools.core.arrays import Floats
from flextools.core.calendar import Calendar
from flextools.core.pandas_on_demand import allow_pandas

FULL_SUN_W_M2 = 1000
USUAL_LOSS = 0.14
"""In cables, the inverter, dirt and ageing. PVGIS and PVWatts assume as much."""
_PER_KELVIN = -0.0037
"""The change of a crystalline module's power as its cells get warmer."""
_DUSK_ZENITH = 96


@dataclass(frozen=True)
class Sky:
    """The weather of one place, with one value for each step."""

    calendar: Calendar
    latitude: float
    longitude: float
    global_w_m2: Floats
    """On the horizontal."""
    parts_w_m2: tuple[Floats, Floats] | None
    """The direct normal and the diffuse irradiance. Without them they are estimated (Erbs et al. 1982)."""
    temp_out_c: Floats | float
    wind_m_s: Floats | float

    @cached_property
    def _sun(self) -> tuple[Floats, Floats, Floats]:
        """Its zenith and azimuth in the middle of each step, and the day of the year."""
        pvlib, middles = _pvlib(), (self.calendar.times + self.calendar.step // 2).astype("datetime64[s]")
        import pandas as pd

        position = pvlib.solarposition.ephemeris(pd.DatetimeIndex(middles, tz="UTC"), self.latitude, self.longitude)
        days = (middles.astype("datetime64[D]") - middles.astype("datetime64[Y]")).astype(np.float64) + 1
        return position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy(), days

    @cached_property
    def _direct_and_diffuse(self) -> tuple[Floats, Floats]:
        if self.parts_w_m2:
            return self.parts_w_m2
        zenith, _, days = self._sun
        estimated = _pvlib().irradiance.erbs(self.global_w_m2, zenith, days)
        return estimated["dni"], estimated["dhi"]

    @property
    def share_at_night(self) -> float:
        """Of its irradiance. Any shows a wrong place or clock."""
        return float(self.global_w_m2[self._sun[0] > _DUSK_ZENITH].sum() / max(self.global_w_m2.sum(), 1e-9))

    def output(self, tilt: float, azimuth: float | None) -> Floats:
        """Of the modules, as a share of their peak. With no azimuth they face the equator."""
        pvlib, (zenith, bearing, days) = _pvlib(), self._sun
        plane = tilt, 180.0 * (self.latitude >= 0) if azimuth is None else azimuth, zenith, bearing
        direct, diffuse = self._direct_and_diffuse
        above_air = pvlib.irradiance.get_extra_radiation(days)
        light = pvlib.irradiance.get_total_irradiance(
            *plane, direct * (zenith < 90), self.global_w_m2, diffuse, above_air, model="haydavies"
        )
        through_glass = light["poa_direct"] * pvlib.iam.ashrae(pvlib.irradiance.aoi(*plane)) + light["poa_diffuse"]
        cells_c = pvlib.temperature.faiman(light["poa_global"], self.temp_out_c, self.wind_m_s)
        share: Floats = through_glass / FULL_SUN_W_M2 * (1 + _PER_KELVIN * (cells_c - 25))
        return np.maximum(np.nan_to_num(share), 0)


def _pvlib() -> Any:
    allow_pandas()
    import pvlib

    return pvlib
