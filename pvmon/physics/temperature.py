"""Cell temperature by the Sandia model (King et al. 2004)."""

from pvlib import temperature

from pvmon.physics.diode import Values

_SANDIA = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]
_MOUNTINGS = {
    "open_rack": _SANDIA["open_rack_glass_polymer"],
    "close_roof": _SANDIA["close_mount_glass_glass"],
    "insulated_back": _SANDIA["insulated_back_glass_polymer"],
}
TYPICAL_WIND_SPEED = 2.0  # m/s, for stations that measure none


def cell_from_module(
    module_temperature: Values, poa: Values, mounting: str = "open_rack"
) -> Values:
    """Return cell temperature [°C] from that of the module's back [°C] and irradiance [W/m²]."""
    return temperature.sapm_cell_from_module(
        module_temperature, poa, _MOUNTINGS[mounting]["deltaT"]
    )


def cell_from_air(
    temp_air: Values,
    poa: Values,
    wind_speed: Values = TYPICAL_WIND_SPEED,
    mounting: str = "open_rack",
) -> Values:
    """Return cell temperature [°C] from air [°C], irradiance [W/m²] and wind [m/s]."""
    return temperature.sapm_cell(poa, temp_air, wind_speed, **_MOUNTINGS[mounting])
