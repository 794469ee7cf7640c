import numpy as np
import pytest

from aoi_planner.core.polylines import nearest_on_legs, sampled


def test_the_samples_hold_the_corners_and_are_close_together_and_rise_at_a_vertical_step():
    marks_m, along_m, points = sampled(np.array([(0, 0), (12, 0), (12, 0), (12, 7)], float), 5.0)
    assert marks_m == pytest.approx([0, 12, 12, 19], abs=0.01)
    assert np.diff(along_m).min() > 0 and np.diff(along_m).max() <= 5
    assert points[np.isin(along_m, marks_m)].tolist() == [[0, 0], [12, 0], [12, 0], [12, 7]]


def test_a_point_is_measured_to_the_middle_or_the_end_of_each_leg_and_to_one_without_length():
    gaps_m, shares = nearest_on_legs([(2, 3), (14, -3)], [(0, 0), (10, 0), (10, 0)])
    assert gaps_m == pytest.approx(np.array([[3, np.hypot(8, 3)], [5, 5]]))
    assert shares == pytest.approx(np.array([[0.2, 0], [1, 0]]))


def test_a_height_counts_towards_the_distance():
    gaps_m, _ = nearest_on_legs([(5, 3, 4)], [(0, 0, 0), (10, 0, 0)])
    assert gaps_m[0, 0] == pytest.approx(5)
