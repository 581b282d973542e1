import pytest

from pvmon.errors import ConfigError
from tests.config.samples import PLANT, load

FLEET = PLANT[: PLANT.index("[arrays")] + '[defaults]\nvoltage = "v"\ncurrent = "i"\nstrings = 4\n'


def test_five_hundred_arrays_take_a_few_lines_and_one_can_differ(tmp_path):
    text = """
        [arrays."pv-{device}"]
        devices = "B{1..5}-{001..100}"
        renamed_from = "old-{device}"
        current = "{device}/i"
        [arrays.pv-B2-007]
        device = "B2-007"
        strings = 3
    """
    arrays = load(tmp_path, FLEET + text).arrays
    assert len(arrays) == 500
    last = arrays["pv-B5-100"]
    assert (last.device, last.current.columns, last.strings) == ("B5-100", ("B5-100/i",), 4)
    assert last.renamed_from == ("old-B5-100",)
    assert arrays["pv-B2-007"].strings == 3


def test_a_patterns_array_is_known_by_name_without_its_source(tmp_path):
    config = load(tmp_path, FLEET + '[arrays.pv]\ndevices = "INV??"\nwarranty_rate = 0.7')
    assert not config.arrays
    assert (config.array("pv-INV07").device, config.array("pv-INV07").warranty_rate) == (
        "INV07",
        0.7,
    )
    assert config.array("pv-MET") is None


@pytest.mark.parametrize(
    "text, message",
    [
        ("[arrays.a]\n[arrays.A]", 'too like "a"'),
        ('[arrays."{device}"]', "needs a value"),
        ('[arrays.a]\n[arrays.b]\nrenamed_from = "a"', "still the name of an array"),
        ('[arrays.a]\nrenamed_from = "c"\n[arrays.b]\nrenamed_from = "c"', "also renamed from"),
        ('[arrays.a]\ndevices = "{1..999}{1..999}"', "at most 100,000 devices"),
        ("[arrays.a]\ndevices = []", "is empty"),
        ("", "arrays: is missing"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused(tmp_path, text, message):
    with pytest.raises(ConfigError, match=message):
        load(tmp_path, FLEET + text)
