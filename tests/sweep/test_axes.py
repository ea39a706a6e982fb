from hypothesis import given
from hypothesis import strategies as st

from nearfar.scenario.document import read_value
from nearfar.sweep.axes import spell

TEXT = st.text("ab1 -.,:#()[]{}'\"\\~*&!é\n\xa0", max_size=8) | st.sampled_from(["null", "---", "- a", "...", "a: b"])
VALUES = st.recursive(st.none() | TEXT, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=5)


@given(VALUES)
def test_a_spelt_value_is_read_back_as_itself(value):
    assert read_value(spell(value), "test") == value


def test_ordinary_values_are_spelt_as_people_type_them():
    assert spell({"delay": "0.1", "up": {"loss": "-1e-2"}}) == "{delay: 0.1, up: {loss: -1e-2}}"
    assert spell("1--2 and connected(2, 3)") == "1--2 and connected(2, 3)"
