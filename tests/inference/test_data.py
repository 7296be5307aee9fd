"""Extending a star's velocities gives what reading them all again would."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obsim.inference import Measurement, Velocities

measurements = st.builds(
    Measurement,
    st.sampled_from([0.0, 1.5, 40.0, 900.0]),
    st.floats(-50, 50),
    st.floats(0.1, 9),
    st.sampled_from("ab"),
    st.sampled_from([{}, {}, {}, {"s": 0.2}]),
)


@given(st.lists(measurements, min_size=1, max_size=4), measurements)
def test_one_more_velocity_is_the_same_as_starting_again(earlier, new):
    extended = Velocities.from_measurements(earlier).followed_by(new)
    np.testing.assert_equal(vars(extended), vars(Velocities.from_measurements([*earlier, new])))


@pytest.mark.parametrize("figures", [(2.0, np.nan, 1.0), (np.inf, 0.0, 1.0), (2.0, 0.0, 0.0)])
def test_a_bad_new_velocity_is_refused(figures):
    with pytest.raises(ValueError, match=r"finite|above zero"):
        Velocities([0.0], [1.0], [1.0], ["a"]).followed_by(Measurement(*figures, "a"))
