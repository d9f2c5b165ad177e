"""How long each notebook takes once its data are cached, and how soon --help answers."""

import os
import tempfile
import time

from _report import Row, publish, reference_data, seisdepth
from seisdepth.course.notebooks import fill_cache, lessons


def seconds(lesson):
    start = time.perf_counter()
    fill_cache(lesson)
    return time.perf_counter() - start


def rows():
    for lesson in lessons():
        first_s, again_s = seconds(lesson), seconds(lesson)
        text = f"{again_s:.0f} s; {first_s:.0f} s the first time"
        yield Row(f"`{lesson.name}`", text, "20 s", again_s < 20)
    help_s = min(seisdepth("--help").wall_s for _ in range(3))
    yield Row("`seisdepth --help`", f"{help_s:.2f} s", "0.3 s", help_s < 0.3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        reference_data()  # without them the lessons would skip their slower, real parts
        os.environ.update(SEISDEPTH_CACHE=cache, SEISDEPTH_OFFLINE="1")
        publish(
            "The course",
            """Each notebook is run to its end in a new kernel, without a browser. It uses the real
            examples that the reference data hold. The first run compiles what earlier notebooks
            have not, and fills an empty cache.""",
            list(rows()),
        )
