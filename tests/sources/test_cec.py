import pytest
from pvlib.pvsystem import retrieve_sam

from pvmon.errors import ConfigError
from pvmon.sources.cec import module_from_cec, search_cec


def test_pvlibs_names_give_pvlibs_values():
    entries = retrieve_sam("CECMod").T
    for name, entry in entries[entries.Technology == "Mono-c-Si"].iloc[::700].iterrows():
        module = module_from_cec(name)
        assert (module.v_mp, module.i_sc, module.alpha_sc, module.beta_voc) == pytest.approx(
            (entry.V_mp_ref, entry.I_sc_ref, entry.alpha_sc, entry.beta_oc)
        )


def test_a_search_ignores_order_case_and_punctuation():
    names = [row["name"] for row in search_cec("nu u235f2 SHARP")]
    assert names == ["Sharp NU-U235F2"]
    assert module_from_cec(names[0]).cells_in_series == 60


def test_a_near_miss_is_suggested():
    with pytest.raises(ConfigError, match='Did you mean "Sharp NU-U235F2"'):
        module_from_cec("NU-U235F2")


def test_a_thin_film_gets_its_own_technology_or_a_question():
    assert module_from_cec(search_cec("First Solar FS-4117")[0]["name"]).technology == "CdTe"
    name = next(row for row in search_cec("Solar Frontier") if row["technology"] == "Thin Film")[
        "name"
    ]
    with pytest.raises(ConfigError, match="Add technology"):
        module_from_cec(name)
    assert module_from_cec(name, "CIGS").technology == "CIGS"
