"""Tables of group velocity against period."""

from pathlib import Path

import pandas as pd

from seisdepth.earth.dispersion import Dispersion
from seisdepth.io.table.strict import read_text_table
from seisdepth.io.table.text import MOST_SMALL_BYTES

_COLUMNS = {
    "period_s": "periods t",
    "group_km_s": "group_velocity group_speed u vg",
    "frequency_hz": "frequency freq freq_hz f_hz",
}


def read_dispersion(source: Dispersion | str | Path | pd.DataFrame) -> Dispersion:
    """Read a table with `period_s` (or `frequency_hz`) and `group_km_s` (or `group_m_s`)."""
    if isinstance(source, Dispersion):
        return source
    table = read_text_table(source, _COLUMNS, MOST_SMALL_BYTES, "The table of dispersion")
    if "frequency_hz" in table and "period_s" not in table:
        period = 1 / table.numbers("frequency_hz", required=True, within=(1e-4, 100))
    else:
        period = table.numbers("period_s", required=True, within=(0.01, 1e4))
    mend = "Give it in km/s, or name the column group_m_s."
    group = table.numbers("group_km_s", required=True, within=(0.1, 8), mend=mend)
    seen: dict[float, float] = {}
    for row, (seconds, speed) in enumerate(zip(period, group, strict=True)):
        if seen.setdefault(seconds, speed) != speed:
            table.fail(row, f"{seconds:g} s comes twice. Keep the fundamental Rayleigh mode only.")
    return Dispersion(period, group, Path(table.source).name)
