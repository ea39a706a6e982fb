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
    for text in ("{delay: 0.1, up: {loss: -1e-2}}", '{leader: "1", gain: 1}'):
        assert spell(read_value(text, "test")) == text
    assert spell("1--2 and connected(2, 3)") == "1--2 and connected(2, 3)"
