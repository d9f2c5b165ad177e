"""Tables of group velocity against period."""

from pathlib import Path

import pandas as pd

from seisdepth.earth.dispersion import Dispersion
from seisdepth.io.table.strict import read_text_table, table_from_frame
from seisdepth.io.table.text import MOST_SMALL_BYTES

_COLUMNS = {
    "period_s": "period periods period_sec t t_s",
    "group_km_s": "group group_velocity group_velocity_km_s group_speed_km_s u u_km_s vg vg_km_s",
    "frequency_hz": "frequency freq freq_hz f_hz",
    "group_m_s": "group_velocity_m_s u_m_s vg_m_s",
}


def read_dispersion(source: Dispersion | str | Path | pd.DataFrame) -> Dispersion:
    """Read a table with `period_s` (or `frequency_hz`) and `group_km_s` (or `group_m_s`)."""
    if isinstance(source, Dispersion):
        return source
    if isinstance(source, pd.DataFrame):
        table = table_from_frame(source, _COLUMNS, "The table of dispersion")
    else:
        table = read_text_table(source, _COLUMNS, MOST_SMALL_BYTES)
    if "frequency_hz" in table and "period_s" not in table:
        period = 1 / table.numbers("frequency_hz", required=True, within=(1e-4, 100), unit="Hz")
    else:
        period = table.numbers("period_s", required=True, within=(0.01, 1e4), unit="s")
    if "group_m_s" in table and "group_km_s" not in table:
        group = table.numbers("group_m_s", required=True, within=(100, 8000), unit="m/s") / 1000
    else:
        mend = "Give it in km/s, or name the column group_m_s."
        group = table.numbers("group_km_s", required=True, within=(0.1, 8), unit="km/s", mend=mend)
    seen: dict[float, float] = {}
    for row, (seconds, speed) in enumerate(zip(period, group, strict=True)):
        if seen.setdefault(seconds, speed) != speed:
            table.fail(row, f"{seconds:g} s comes twice. Keep the fundamental Rayleigh mode only.")
    return Dispersion(period, group, Path(table.source).name)
