from datetime import datetime

import pytest

from gcha_ros import InputError
from gcha_ros.formats.tables.times import Times


@pytest.mark.parametrize("text", ["13/01/2025 14:00", "01/13/2025 2:00 PM"])
def test_a_number_over_twelve_is_the_day_even_if_no_date_changes(text):
    assert Times([text]).read(text) == datetime(2025, 1, 13, 14)


@pytest.mark.parametrize("text", ["13/01/2025 25:00", "13/01/2025 14:60"])
def test_a_time_of_day_that_does_not_exist_is_refused(text):
    with pytest.raises(InputError, match="time must be"):
        Times([text]).read(text)
