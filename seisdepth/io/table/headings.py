"""What the headings of a catalog mean, in English and Spanish."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from seisdepth.errors import InputError

# Each field, and its other spellings, the preferred first. A field whose name ends in another
# unit than the catalog's own is converted.
_TIME = {
    "time": "origin_time_utc time_utc datetime_utc date_time_utc fecha_hora_utc fecha_y_hora_utc "
    "hora_utc tiempo_utc utc_time utc_datetime utc time_gmt hora_gmt origin_time time datetime "
    "date_time date_and_time otime ot origin event_time timestamp time_string fecha_hora "
    "fecha_y_hora tiempo_origen tiempo_de_origen hora_origen hora_de_origen hora tiempo "
    "hh:mm:ss.ss hh:mm:ss local_time time_local hora_local fecha_hora_local",
    "date": "date_utc utc_date fecha_utc fecha_gmt date origin_date event_date fecha yyy/mm/dd "
    "yyyy/mm/dd local_date date_local fecha_local",
    "year": "yr yyyy año anio",
    "month": "mo mon mes mm",
    "day": "dy dd día da",
    "day_of_year": "doy jday julday julian_day día_juliano",
    "hour": "hr hh ho horas",
    "minute": "min mi mn minuto minutos minutes",
    "second": "sec sc ss se seconds segundo segundos seg",
    "decimal_year": "decyear dec_year año_decimal",
}
_NUMBERS = {
    "latitude": "lat latitud latr lat_n latitude_n latitud_n evla event_latitude origin_latitude",
    "longitude": "lon long longitud lng lonr longtitude lon_e longitude_e longitud_e evlo "
    "event_longitude origin_longitude",
    "latitude_s": "lat_s latitud_s latitud_sur",
    "longitude_w": "lon_w long_w longitud_w longitud_o longitud_oeste",
    "depth_km": "dep_km profundidad_km prof_km focal_depth_km",
    "depth_m": "dep_m profundidad_m prof_m depth_metres depth_meters",
    "depth": "profundidad prof dep depr evdp focal_depth profundidad_focal event_depth "
    "origin_depth hypocentral_depth",
    "magnitude": "mag magnitud preferred_magnitude pref_mag magnitude_value",
    **{
        kind: f"mag_{kind} magnitude_{kind} magnitud_{kind}"
        for kind in ("mw", "ml", "md", "mb", "ms")
    },
    "depth_error_km": "depth_error depth_err depth_uncertainty depth_unc vertical_error erz err_z "
    "z_err ez sez error_profundidad error_de_profundidad error_prof error_vertical",
    "depth_error_m": "depth_err_m depth_uncertainty_m vertical_error_m ez_m error_profundidad_m",
    "horizontal_error_km": "horizontal_error horizontal_uncertainty erh err_h h_err eh seh "
    "error_horizontal",
    "horizontal_error_m": "horizontal_uncertainty_m eh_m error_horizontal_m",
    "semi_major_m": "",
    "east_error_km": "error_longitud",
    "north_error_km": "error_latitud",
    "east_error_m": "",
    "north_error_m": "",
    "latitude_error_deg": "",
    "longitude_error_deg": "",
    "station_count": "nst nsta n_stations num_stations used_station_count stations estaciones "
    "num_estaciones número_de_estaciones",
    "phase_count": "nph nphs n_phases num_phases used_phase_count phases fases",
    "nearest_station_km": "dmin min_dist distancia_mínima",
    "nearest_station_deg": "dmin_deg minimum_distance",
    "azimuthal_gap_deg": "gap azimuthal_gap azgap",
    "rms_s": "rms rms_seg",
    "strike": "strike1 rumbo",
    "dip": "dip1 buzamiento echado",
    "rake": "rake1",
}
_TEXTS = {
    "event_id": "evid id event publicid cuspid eid id_evento evento",
    "magnitude_type": "mag_type tipo_mag tipo_magnitud tipo_de_magnitud",
    "event_type": "et etype type tipo_evento tipo_de_evento",
    "quality": "q calidad",
    "depth_type": "",
    "depth_fixed": "depfix fixed_depth",
}
_FIELDS = _TIME | _NUMBERS | _TEXTS
NUMBER_FIELDS = frozenset(_NUMBERS) | (_TIME.keys() - {"time", "date"})
TEXT_FIELDS = frozenset(_FIELDS) - NUMBER_FIELDS
MAGNITUDE_FIELDS = ("magnitude", "mw", "ml", "md", "mb", "ms")
LATITUDES, LONGITUDES = {"latitude", "latitude_s"}, {"longitude", "longitude_w"}
DEPTHS = ("depth_km", "depth_m", "depth")
# These short headings mean what they seem to only where no other column claims the field.
_LAST_RESORT = {"m": "magnitude", "z": "depth", "zkm": "depth_km", "zm": "depth_m"}
_NEEDLESS_UNIT = re.compile(r"(km|deg(rees)?|grados|dd|wgs84|utc|s)$")


def heading_key(heading: str) -> str:
    """Reduce a heading to its plain letters and digits, so that `Prof. (Km)` is `profkm`."""
    return re.sub(r"[\W_º]", "", unicodedata.normalize("NFKD", heading.replace("º", "")).casefold())


_MEANINGS = {  # the rank and the field of each spelling; time and date are not their own best
    heading_key(word): (rank, field)
    for field, others in _FIELDS.items()
    for rank, word in enumerate((field, *others.split()))
}


@lru_cache(maxsize=4096)
def _known_key(heading: str) -> str:
    """Return a heading's key, without a remark or a unit that changes nothing."""
    key = heading_key(heading)
    bare = heading_key(re.sub(r"(?i)[(\[](?!\W*(m|metr[eo]s|meters)\b).*", "", heading))
    return next((k for k in (key, _NEEDLESS_UNIT.sub("", key), bare) if k in _MEANINGS), key)


def field_names(headings: Sequence[str], given: Mapping[str, str | int]) -> list[str]:
    """Return the field of each heading; one that is not known keeps its own spelling."""
    keys = list(map(_known_key, headings))
    if "hora" in keys and {"minuto", "minutos", "min"} & set(keys):
        keys[keys.index("hora")] = "hour"
    if "mm" in keys[1:] and {"hh", "hr", "hour"} & set(keys):  # the month, or the minute
        before = ["", *keys]
        keys = [
            "minute" if key == "mm" and before[n] in ("hh", "hr", "hour") else key
            for n, key in enumerate(keys)
        ]
    fields: dict[int, str] = {}
    for field, heading in given.items():
        if (place := _place(heading, headings)) is not None:
            fields[place] = field
    claims = sorted((*_MEANINGS[key], place) for place, key in enumerate(keys) if key in _MEANINGS)
    for _, field, place in claims:
        if (
            place not in fields
            and field not in fields.values()
            and _rivals(field).isdisjoint(given)
        ):
            fields[place] = field
    for place, key in enumerate(keys):
        last = _LAST_RESORT.get(key)
        if last and place not in fields and _rivals(last).isdisjoint(fields.values()):
            fields[place] = last
    names: list[str] = []
    for place, heading in enumerate(headings):
        name = fields.get(place) or heading or f"column_{place + 1}"
        taken = place not in fields and (name in names or name in _FIELDS)
        names.append(f"{name}_{place + 1}" if taken else name)
    return names


def _rivals(field: str) -> set[str]:
    """Return the fields that state the same thing as one."""
    groups = (LATITUDES, LONGITUDES, DEPTHS, MAGNITUDE_FIELDS)
    return next((set(group) for group in groups if field in group), {field})


def _place(heading: str | int, headings: Sequence[str]) -> int | None:
    """Return where a column is, from its heading or its number, counted from 1."""
    for same in (str.strip, heading_key):
        if (wanted := same(str(heading))) in (found := list(map(same, headings))) and wanted:
            return found.index(wanted)
    return (
        int(heading) - 1 if str(heading).isdigit() and 0 < int(heading) <= len(headings) else None
    )


def count_known(names: Sequence[str]) -> int:
    """Return how many of the names are fields."""
    return sum(name in _FIELDS for name in names)


def check_fields(given: Mapping[str, str | int]) -> None:
    """Refuse a mapping onto a field that does not exist."""
    for field in given.keys() - _FIELDS.keys():
        raise InputError(
            f"--column {field}=...: there is no such field. The usual ones are time, date, "
            "latitude, longitude, depth_km, depth_m, magnitude, event_id and depth_error_km."
        )
