from dataclasses import replace
from datetime import date

import pytest

from pvmon import Array, Change, Module, PvmonError, Site

SUNIVA = Module(
    cells_in_series=60, v_mp=31.0, i_mp=8.7, v_oc=38.4, i_sc=9.18, alpha_sc=0.0042, beta_voc=-0.1367
)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"v_mp": 38.4, "v_oc": 31.0}, "v_mp .* must be below v_oc"),
        ({"i_mp": 9.5}, "i_mp .* must be below i_sc"),
        ({"v_mp": 37.5, "i_mp": 9.1}, "fill factor of 0.97"),
        ({"cells_in_series": 120}, "try cells_in_series = 60"),
        ({"beta_voc": 0.1367}, "sign lost"),
        ({"alpha_sc": 0.046}, "%/K"),
        ({"i_sc": float("nan")}, "i_sc must be above zero"),
        ({"technology": "mono-si"}, 'Did you mean "mono-Si"'),
    ],
)
def test_an_impossible_datasheet_says_what_is_wrong(mistake, message):
    with pytest.raises(PvmonError, match=message):
        replace(SUNIVA, **mistake)


def test_swapped_coordinates_are_refused():
    with pytest.raises(PvmonError, match="latitude -105"):
        Site(latitude=-105.18, longitude=39.74)


def test_changes_apply_in_order_of_date_and_keep_what_they_leave_out():
    array = Array(
        modules_per_string=12,
        changes=(
            Change(date=date(2023, 1, 1), strings=3),
            Change(date=date(2022, 1, 1), strings=2, modules_per_string=11),
        ),
    )
    layouts = [array.on(date(year, 1, 1)) for year in (2021, 2022, 2023)]
    assert [(a.modules_per_string, a.strings) for a in layouts] == [(12, 1), (11, 2), (11, 3)]
