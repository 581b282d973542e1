from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvmon import PvmonError
from pvmon.fitting.windows import windows_over


def test_a_year_has_26_fortnights_and_the_last_takes_the_rest():
    lengths = [w.days for w in windows_over(date(2023, 1, 1), date(2023, 12, 31), 14)]
    assert lengths == [14] * 25 + [15]


@given(st.dates(date(1995, 1, 1), date(2060, 1, 1)), st.integers(7, 60))
def test_windows_leave_no_gap_and_each_has_a_partner_a_year_later(first, days):
    last = first + timedelta(days=800)
    windows = windows_over(first, last, days)
    assert windows[0].start <= first < windows[0].end
    assert windows[-1].start <= last < windows[-1].end
    assert all(a.end == b.start for a, b in pairwise(windows))
    assert all(days / 2 <= w.days <= 1.5 * days + 1 for w in windows)
    starts = {w.start for w in windows}
    assert all(s.replace(year=s.year + 1) in starts for s in starts if s < first + timedelta(400))


def test_a_length_out_of_range_is_refused():
    with pytest.raises(PvmonError, match="from 7 to 60"):
        windows_over(date(2023, 1, 1), date(2023, 2, 1), 3)
