import pytest

from omsdp.core.errors import InputError
from omsdp.core.labels import Labels


def test_the_closest_spelling_wins():
    labels = Labels(["ab", "a_b", "Ab", "New Elm"])
    assert labels.find_all(["Ab", "A_B", "new-elm", "ab"]) == [2, 1, 3, 0]
    assert labels.matches("AB") == [0, 2]
    assert "AB" not in labels


def test_align_gives_the_row_of_each_name():
    assert Labels(["Ash", "New Elm", "Oak"]).align(["OAK", "Ash", "new_elm"]) == [1, 2, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["Oak", "OAK", "Ash", "Ash"], "'Ash' is used 2 times in this table"),
        (["Oak", "OAK", "Ash", "ash"], "the town 'ash' is given twice"),
        (["oak", "OAK", "Ash"], "the town 'oak' could be 'Oak' or 'OAK'"),
        (["Oak", "OAK", "Elm"], "lacks the town 'Ash'; it has 'Elm', which is no town"),
        (["Oak", "OAK", "Ash", "Asch"], "'Asch', which is not among the towns; did you mean 'Ash'"),
    ],
)
def test_align_refuses(given, message):
    with pytest.raises(InputError, match=message):
        Labels(["Oak", "OAK", "Ash"], "town").align(given)
