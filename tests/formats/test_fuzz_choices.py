from hpcopt.errors import suggest


def test_users_names_are_offered_on_one_bounded_line():
    assert suggest("abcd", ["abcd\n"]) == 'Did you mean "abcd\\n"?'
    offer = suggest("?", [f"a\x1b{number}" for number in range(1040)])
    assert offer.endswith(", a\\x1b39 and 1,000 more.")
