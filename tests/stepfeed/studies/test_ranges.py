import pytest

from stepfeed.errors import InputError
from stepfeed.studies.ranges import parse_values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:0.6:0.1", [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
        ("2:6:2", [2, 4, 6]),
        ("20:10:-5", [20, 15, 10]),
        ("0:1:0.4", [0.0, 0.4, 0.8]),
        ("1e-3 : 3e-3 : 1e-3", [0.001, 0.002, 0.003]),
        ("0.3", [0.3]),
        ("40 ML/d, 50 ML/d", ["40 ML/d", "50 ML/d"]),
        ("[1, 2],[0.5,1]", [[1, 2], [0.5, 1]]),
        (r'C:\a.csv,"b, wet.csv"', [r"C:\a.csv", "b, wet.csv"]),
    ],
)
def test_values_are_exact(text, values):
    assert repr(parse_values(text, "key")) == repr(values)


@pytest.mark.parametrize("text", ["0:1", "0:1:0", "1:0:0.1", "0:0,6:0,1", "0:inf:1", "0:1:1e-12", "1,,2", "0:1e999:1"])
def test_a_bad_range_names_its_key(text):
    with pytest.raises(InputError, match=r"^temperature: "):
        parse_values(text, "temperature")
