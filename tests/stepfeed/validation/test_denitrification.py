import pytest

from stepfeed import validate


@pytest.fixture(scope="module")
def table():
    return validate("denitrification")


def rows(table, pattern):
    found = table[table.quantity.str.contains(pattern)]
    assert len(found)
    return found


def computed(table, pattern):
    return rows(table, pattern).computed.astype(float).tolist()


def test_nothing_passes_for_a_prediction(table):
    assert set(table.kind) == {"fitted"}


def test_h_matches_an_independent_implementation(table):
    assert computed(table, "Case 1, H.*measured") == pytest.approx([47, 8, 249], abs=1.5)
    assert computed(table, "Case 3, H.*alone") == pytest.approx([38, 70, 404], abs=0.6)
    assert computed(table, "Case 3, H.*others") == pytest.approx([20, 44, 188], abs=0.6)


def test_g_fails_where_the_paper_says(table):
    assert computed(table, "Case 1, G.*measured") == pytest.approx([100] * 3, abs=1)
    assert set(rows(table, "Case 2, G: N2 production once").verdict) == {"disagrees"}
    assert set(rows(table, "Case 3, G.*alone").verdict) == {"agrees"}
    nitrate, nitrite, n2o = computed(table, "Case 3, G.*others")
    assert nitrate > nitrite and n2o < 256


def test_cases_2_and_4_follow_the_published_trends(table):
    trends = rows(table, "Case 2, .: nitrite|Case 2, H: N2 production once|Case 4.*nitrate falls|Case 4, G")
    assert set(trends.verdict) == {"agrees"}
