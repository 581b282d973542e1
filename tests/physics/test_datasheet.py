from dataclasses import replace

import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvmon import PvmonError, module_from_cec
from pvmon.physics.datasheet import from_datasheet, from_operating_point
from pvmon.simulation import CDTE, MODERN, PAPER
from pvmon.vocabulary import CIRCUIT_PARAMETERS


@pytest.mark.parametrize("module", [PAPER, MODERN, CDTE])
def test_an_exact_datasheet_gives_back_its_circuit(module):
    found = from_datasheet(module.datasheet())
    for name, tolerance in zip(CIRCUIT_PARAMETERS, (0.001, 0.15, 0.02, 0.05, 0.005), strict=True):
        assert getattr(found, name) == pytest.approx(getattr(module, name), rel=tolerance, abs=0)


def test_modules_of_the_cec_library_start_near_their_rated_power():
    library = pvlib.pvsystem.retrieve_sam("CECMod").T.sample(150, random_state=0)
    errors = []
    for name, row in library.iterrows():
        try:
            module = module_from_cec(name)
        except PvmonError:
            continue  # the library holds impossible entries too
        power = from_datasheet(module).iv_parameters()["p_mp"]
        errors.append(abs(power / (row["V_mp_ref"] * row["I_mp_ref"]) - 1))
    assert len(errors) >= 140
    assert max(errors) < 0.04
    assert sorted(errors)[len(errors) // 2] < 0.001


@given(st.floats(0.97, 1.02), st.floats(0.97, 1.02), st.floats(0.9, 1.1))
def test_a_wrong_datasheet_still_gives_a_physical_circuit(voltage, current, slope):
    true = PAPER.datasheet()
    wrong = replace(
        true, v_mp=true.v_mp * voltage, i_mp=true.i_mp * current, beta_voc=true.beta_voc * slope
    )
    found = from_datasheet(wrong)
    assert all(getattr(found, name) > 0 for name in CIRCUIT_PARAMETERS)


@given(st.floats(5, 1500), st.floats(0.5, 3000))
def test_a_module_guessed_from_an_operating_point_runs_there(voltage, current):
    rated = from_operating_point(voltage, current).iv_parameters()
    assert (rated["v_mp"], rated["i_mp"]) == pytest.approx((voltage, current), rel=0.03)
