import numpy as np
import pytest

import stripping


def test_oxygen_saturation_matches_the_standard_table():
    # Standard Methods 4500-O, fresh water at one atmosphere.
    assert stripping.oxygen_saturation(np.array([0.0, 10, 20, 30])) == pytest.approx(
        [14.621, 11.288, 9.092, 7.559], abs=1e-3
    )


def test_n2o_at_25_degrees():
    assert stripping.volatility(stripping.N2O, 25.0) == pytest.approx(1 / (2.4e-4 * 8.31446 * 298.15), rel=1e-5)
    assert stripping.saturation(stripping.N2O, 25.0) == pytest.approx(2.4e-4 * 335e-9 * 101325 * 28)


def test_cold_water_holds_more():
    warming = stripping.solubility(stripping.N2O, 5.0) / stripping.solubility(stripping.N2O, 25.0)
    assert warming == pytest.approx(np.exp(2600 * (1 / 278.15 - 1 / 298.15)))


def test_kla_scales_with_the_root_of_diffusivity():
    kla = stripping.gas_kla(stripping.N2O, 100.0)
    assert kla == pytest.approx(91.373, abs=1e-3)
    assert stripping.stripping_rate(kla, 0.3, 0.1) == pytest.approx(18.275, abs=1e-3)
