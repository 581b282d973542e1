"""The demo's plant: six arrays under one sky, each with a story of its own."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from pvmon.plant import Site
from pvmon.simulation.array import Ageing, Fault, simulate
from pvmon.simulation.modules import MODERN
from pvmon.simulation.sensors import Sensors
from pvmon.simulation.weather import generate_weather

SITE = Site(latitude=38.55, longitude=-121.74, altitude=20, tilt=25, azimuth=180)
MODULE = MODERN
MODULES_PER_STRING = 18
STRINGS = 5
DAYS = 1461

_NORMAL = Ageing(
    photocurrent=-0.25, saturation_current=2.0, resistance_series=1.0, photocurrent_swing=0.3
)


@dataclass(frozen=True)
class Story:
    """What happens to an array. A fault is given as the `event` that it should raise."""

    text: str
    ageing: Ageing = _NORMAL
    event: str | None = None
    fault: Fault | None = None


@dataclass(frozen=True)
class Plant:
    """What the plant logged, and the truth. The dicts are by array."""

    stories: dict[str, Story]
    weather: pd.DataFrame  # poa, module_temperature, temp_air, wind_speed
    electrical: dict[str, pd.DataFrame]  # voltage, current
    true_rates: dict[str, dict[str, float]]  # %/yr by parameter


def stories(today: date) -> dict[str, Story]:
    def ago(days: int) -> str:
        return (today - timedelta(days=days)).isoformat()

    return {
        "inv-1": Story("healthy"),
        "inv-2": Story("browning", replace(_NORMAL, photocurrent=-1.3)),
        "inv-3": Story("corrosion", replace(_NORMAL, resistance_series=12.0)),
        "inv-4": Story("cell damage", replace(_NORMAL, saturation_current=25.0)),
        "inv-5": Story(
            "connector",
            event="resistance_rise",
            fault=Fault(start=ago(150), resistance_series=1.8),
        ),
        "inv-6": Story(
            "lost string", event="string_lost", fault=Fault(start=ago(75), strings_lost=1)
        ),
    }


def simulate_plant(today: date) -> Plant:
    """Simulate the four years before `today`, as the sensors of a well-kept plant log them."""
    weather = generate_weather(SITE, (today - timedelta(days=DAYS)).isoformat(), DAYS)
    sensors, told = Sensors(), stories(today)
    electrical, true_rates = {}, {}
    for seed, (name, story) in enumerate(told.items(), start=1):
        array = simulate(
            weather,
            MODULE,
            site=SITE,
            modules_per_string=MODULES_PER_STRING,
            strings=STRINGS,
            ageing=story.ageing,
            faults=[story.fault] if story.fault else [],
        )
        electrical[name] = sensors.measure(array.readings[["voltage", "current"]], seed)
        true_rates[name] = array.true_rates().to_dict()
    return Plant(told, sensors.measure(weather.drop(columns="temp_cell")), electrical, true_rates)
