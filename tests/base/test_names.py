import functools

from opgraph.toolkit import brief


def test_a_function_is_shown_by_its_name_and_a_partial_by_its_text():
    assert brief(round) == "round"
    assert brief(functools.partial(round, 1)) == "functools.partial(<built-in function round>, 1)"
