import pytest

from mi_deep.dsp.classes import matching_order, mirror_labels


@pytest.mark.parametrize(
    ("classes", "mirrored"),
    [
        (["left", "right"], [1, 0]),
        (["left_hand", "right_hand", "feet", "tongue"], [1, 0, 2, 3]),
        (["left_forward", "left_side", "right_forward", "right_side"], [2, 3, 0, 1]),
        (["Левая рука", "Правая рука"], [1, 0]),
        (["right_hand", "rest"], None),
        (["left_hand", "right_foot"], None),
        (["thumb", "index"], None),
    ],
)
def test_mirror_images(classes, mirrored):
    assert mirror_labels(classes) == mirrored


@pytest.mark.parametrize(
    ("classes", "order"),
    [
        (["right", "left"], [1, 0]),
        (["left_hand", "right_hand"], [0, 1]),
        (["право", "лево"], [1, 0]),
        (["left_foot", "right_foot"], None),
        (["left", "right", "feet"], None),
        (["grasp", "rest"], None),
    ],
)
def test_matching_a_base_of_left_and_right(classes, order):
    assert matching_order(["left", "right"], classes) == order
