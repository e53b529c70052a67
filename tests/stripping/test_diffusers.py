import numpy as np
import pytest

import stripping


def test_clean_water_takes_up_the_stated_share_of_the_oxygen():
    kla = stripping.kla_from_airflow(10_000.0, 500, 0.3, 1.0)
    assert kla * 9.092 * 500 == pytest.approx(0.3 * 10_000 * 1204.1 * 0.2314, rel=1e-3)  # air: 1204 g/m3, 23.14 % O2
    assert stripping.kla_from_airflow(10_000.0, 500, 0.3, 0.6, 10) == pytest.approx(0.6 * kla / 1.024**10)


def test_bubbles_strip_at_the_kla_in_much_air_and_leave_saturated_in_little():
    found = stripping.bubble_kla(100.0, np.array([1e9, 50, 0.1, 0]), 2.0)
    assert found == pytest.approx([100, 100 * (1 - np.exp(-1)), 0.2, 0])


def test_pressure_follows_the_standard_atmosphere():
    assert 101325 * stripping.pressure_at(2000) == pytest.approx(79495, abs=2)


def test_blower_energy_matches_the_textbook_formula():
    # P = w R T / (28.97 n e) ((p2/p1)^n − 1) kW, for w = 1.2041 kg/s: one m3/s.
    power = 1.2041 * 8.314 * 293.15 / (28.97 * 0.2857 * 0.7) * ((1 + 55950 / 101325) ** 0.2857 - 1)
    assert stripping.blower_energy(86400.0, 5.0, 0.7) == pytest.approx(24 * power, rel=1e-3)
