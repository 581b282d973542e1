"""Weather for tests, made once."""

from functools import cache

import pandas as pd

from pvmon.simulation import BERKELEY, generate_weather, plane_weather
from tests.support import public_data


@cache
def generated(days, interval="15min", start="2020-01-01"):
    return generate_weather(BERKELEY, start, days, interval)


@cache
def berkeley(first_year, years=4):
    sky = pd.read_parquet(public_data("weather/nsrdb-berkeley.parquet"))
    return plane_weather(sky.loc[str(first_year) : str(first_year + years - 1)], BERKELEY)
