"""``[stations.NAME]``: a site, and the sensors that describe its weather."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pvmon.config.section import Name, Number, Section, SettingError, blame, one_of
from pvmon.config.signals import Irradiance, Signal, Speed, Temperature
from pvmon.errors import ConfigError
from pvmon.plant import MOUNTINGS, Site


class StationConfig(Section):
    source: Name
    device: Name | None = None
    latitude: Number
    longitude: Number
    altitude: Number = Field(0.0, ge=-500, le=9000)
    tilt: Number | None = None
    azimuth: Number | None = None
    tracker: Annotated[str, one_of("single-axis")] | None = None
    mounting: Annotated[str, one_of(*MOUNTINGS)] = "open_rack"
    poa: Irradiance | None = None
    poa_rear: Irradiance | None = None
    module_temperature: Temperature | None = None
    temp_air: Temperature | None = None
    wind_speed: Speed | None = None

    @property
    def site(self) -> Site:
        return Site(
            latitude=self.latitude,
            longitude=self.longitude,
            altitude=self.altitude,
            tilt=self.tilt,
            azimuth=self.azimuth,
            tracker=self.tracker,
            mounting=self.mounting,
        )

    @property
    def signals(self) -> dict[str, Signal]:
        """The signals that this station measures, under the analysis's names."""
        return {
            name: signal.for_device(self.device) if self.device else signal
            for name, signal in self
            if isinstance(signal, Signal)
        }

    def lacking(self) -> str:
        """Say what must be added before the station's arrays can be analysed, if anything."""
        needs = []
        if self.poa is None:
            needs.append("There is no irradiance: add poa, measured in the plane of the modules.")
        if self.module_temperature is None and self.temp_air is None:
            needs.append(
                "There is no temperature: add module_temperature, or temp_air with wind_speed."
            )
        elsewhere = (
            "If the weather is logged elsewhere, add a [sources.NAME] block for it and name that "
            "in the station's source."
        )
        return " ".join([*needs, elsewhere]) if needs else ""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        try:
            site = self.site
        except ConfigError as error:
            raise blame(error, self.settings()) from None
        if site.tilt and site.azimuth is None and not site.tracker:
            raise SettingError("azimuth", "is needed with tilt (east is 90, south 180).")
        return self
