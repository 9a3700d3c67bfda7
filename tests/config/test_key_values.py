"""Values reach a model as they were typed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import langcomp as api
from helpers import exported, langcomp, write_config
from langcomp.config.expand import plan_of
from own_models import write_model

KEYS = """
    sizes=Key(tuple, "people in each village", (300, 100, 100)),
    times=Key(tuple, "when to look", (2, 1, 2), as_set=True),
    schools=Key(bool, "whether there are schools", True),
    policy=Key(str, "their policy", "weak", choices=("none", "weak"), only={"schools": True}),
    subject=Key(str, "what they teach", "grammar", only={"schools": True}),
"""
BODY = "return {'people': sum(p.sizes), 'first': p.sizes[0], 'is_none': int(p.policy == 'none')}"


def point(*overrides):
    return plan_of(f"model: {write_model(BODY, KEYS)}", "", overrides).points[0]


@given(st.lists(st.integers(-5, 5), max_size=6))
def test_a_list_keeps_its_order_and_repeats_unless_it_is_a_set(typed):
    values = point(f"sizes={typed}", f"times={typed}")
    assert values["sizes"] == tuple(typed) and values["times"] == tuple(sorted(set(typed)))


def test_a_typed_default_is_the_default():
    assert point("sizes=[300, 100, 100]", "times=[2, 1, 2]") == point()


def test_a_list_and_the_choice_none_are_stored_and_selected_as_typed():
    config = write_config(model=write_model(BODY, KEYS), replicates=1, sizes=[30, 10, 10])
    langcomp("run", config, "--set", "policy=[none, weak]")
    (row,) = exported("runs/sweep.h5", "--where", "policy=none", "--where", "sizes=[30, 10, 10]")
    assert (row["people"], row["first"], row["is_none"]) == ("50", "30", "1")
    assert api.simulate("mine.py", sizes=[3, 1, 1]).scalars["people"] == 5


def test_none_is_null_only_where_it_is_no_value():
    assert point("subject=none")["subject"] == "none"
    assert point("schools=false", "policy=null", "subject=null")["policy"] is None
    with pytest.raises(api.InputError, match="not null"):
        point("policy=null")
