import numpy as np
import pytest

from seisdepth.errors import InputError
from seisdepth.io.formats.coastlines import borders, coastlines


def nearest_deg(lines, longitude, latitude):
    return np.hypot(*(np.concatenate(lines) - (longitude, latitude)).T).min()


def test_known_places_lie_on_the_lines():
    assert nearest_deg(coastlines(-122, -112, 29, 37), -120.47, 34.45) < 0.05  # Point Conception
    assert nearest_deg(borders(4, 8, 49, 53), 6.02, 50.755) < 0.05  # where three countries meet


@pytest.mark.parametrize("east", [195, -165])
def test_lines_run_on_across_the_date_line_without_a_seam(east):
    lines = coastlines(170, east, 60, 72)
    assert nearest_deg(lines, 360 - 169.65, 66.08) < 0.1  # Cape Dezhnev
    assert nearest_deg(lines, 180, 67) > 0.5  # inland, where the polygon is cut
    assert max(np.abs(np.diff(line, axis=0)).max() for line in lines) < 2


def test_open_sea_has_no_lines_and_an_empty_region_is_refused():
    assert coastlines(-140, -135, 30, 35) == []
    with pytest.raises(InputError, match="west, east"):
        coastlines(0, 10, 50, 40)
