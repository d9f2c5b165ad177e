"""The headings of tables of events, stations and picks, as agencies and programs spell them."""

from seisdepth.io.table.headings import MAGNITUDES, Vocabulary

_TIME = {
    "time": "origin_time datetime date_time date_and_time otime ot origin event_time timestamp "
    "time_string time_orig fecha_hora fecha_y_hora tiempo_origen tiempo_de_origen hora_origen "
    "hora_de_origen hora tiempo hhmmss.ss hhmmss heure zeit uhrzeit tempo_origine ora waktu jam "
    "oluş_zamanı olus_zamani saat 发震时刻:bjt 发震时间:bjt 地震の発生時刻:jst",
    "date": "origin_date event_date fecha yyy/mm/dd yyyy/mm/dd data datum:? tgl tanggal tarih "
    "oluş_tarihi 发震日期:bjt 地震の発生日:jst",
}
_TIME_PARTS = {
    "year": "yr yyyy año anio",
    "month": "mon mes mm mo",
    "day": "dy dd día da",
    "day_of_year": "doy jday julday julian_day día_juliano",
    "hour": "hr hh ho horas",
    "minute": "min mi mn minuto minutos minutes",
    "second": "sec sc ss se seconds segundo segundos seg",
    "millisecond": "msec milliseconds",
    "decimal_year": "decyear dec_year año_decimal",
}
_TIME_WORDS = {"second_decimals": "time_orig_decimals time_decimals", "time_zone": "tz"}
_LATITUDE = "lat latitud latitudine breite enlem lintang 纬度 緯度"
_LONGITUDE = "lon long longitud lng longtitude longitudine länge boylam bujur 经度 経度"
_MINUTES = {
    "latitude_minutes": "lat_min lat_minutes latitude_min",
    "longitude_minutes": "lon_min long_min lon_minutes longitude_min",
    "latitude_seconds": "lat_sec lat_seconds latitude_sec",
    "longitude_seconds": "lon_sec long_sec lon_seconds longitude_sec",
}
_HEMISPHERES = {"north_south": "n/s lat_hem lat_dir", "east_west": "e/w lon_hem lon_dir long_dir"}
_ID = "evid event_index event_idx id event publicid cuspid eid id_evento evento deprem_kodu"
_CODES = {
    "network": "net network_code knetwk red",
    "station": "sta station_code stn kstnm code estación station_id trace_id seed_id "
    "station_name name",
    "location": "loc location_code khole",
    "channel": "cha chan channel_code",
}
DATUM = {"depth_datum": "", "ground_elevation_m": "ground:! surface_elevation"}

_EVENT_NUMBERS = {
    "latitude": f"{_LATITUDE} latr evla event_latitude origin_latitude lat_orig",
    "longitude": f"{_LONGITUDE} lonr evlo event_longitude origin_longitude long_orig lon_orig",
    "depth_km": "profundidad prof dep depr evdp focal_depth profundidad_focal event_depth "
    "origin_depth hypocentral_depth profondità profondeur profundidade tiefe derinlik der "
    "kedalaman 深度 震源深度 深さ z:?",
    "magnitude": "mag magnitud preferred_magnitude pref_mag magnitude_value magnitudo "
    "büyüklük 震级 マグニチュード m:?",
    **{kind: f"mag_{kind} magnitude_{kind} magnitud_{kind}" for kind in MAGNITUDES[1:]},
    "depth_error_km": "depth_err depth_uncertainty depth_unc vertical_error erz err_z z_err ez sez "
    "error_profundidad error_de_profundidad error_prof error_vertical",
    "horizontal_error_km": "horizontal_uncertainty erh err_h h_err eh seh error_horizontal",
    "semi_major_km": "smajax smaj",
    "east_error_km": "error_longitud longitude_error:!",
    "north_error_km": "error_latitud latitude_error:!",
    "station_count": "nst nsta n_stations num_stations used_station_count stations estaciones "
    "num_estaciones número_de_estaciones",
    "phase_count": "nph nphs n_phases num_phases used_phase_count phases fases",
    "nearest_station_km": "dmin min_dist distancia_mínima minimum_distance:deg",
    "azimuthal_gap_deg": "gap azgap",
    "rms_s": "",
    "strike": "strike1 str1 str rumbo np1_strike",
    "dip": "dip1 buzamiento echado np1_dip",
    "rake": "rake1 np1_rake",
    "ground_elevation_m": DATUM["ground_elevation_m"],
    **_MINUTES,
    **_TIME_PARTS,
}
_EVENT_TEXTS = {
    "event_id": _ID,
    "magnitude_type": "mag_type tipo_mag tipo_magnitud tipo_de_magnitud",
    "event_type": "et etype type tipo_evento tipo_de_evento",
    "quality": "q calidad",
    "depth_type": "",
    "depth_fixed": "depfix fixed_depth",
    "depth_datum": "",
}
EVENTS = Vocabulary(
    _TIME | _EVENT_NUMBERS | _EVENT_TEXTS | _HEMISPHERES | _TIME_WORDS,
    _EVENT_NUMBERS,
    ("latitude", "longitude"),
)

_STATION_NUMBERS = {
    "latitude": f"{_LATITUDE} stla station_latitude",
    "longitude": f"{_LONGITUDE} stlo station_longitude",
    "elevation_m": "elev ele altitude alt height stel station_elevation elevación altitud altura",
    "sensor_depth_m": "local_depth burial burial_depth borehole_depth stdp depth",
    "p_delay_s": "p_correction",
    "s_delay_s": "s_correction",
    **_MINUTES,
}
_STATION_TEXTS = {
    "station": f"{_CODES['station']} id",
    "units": "unit",
    "start_time": "start start_date ondate",
    "end_time": "end end_date offdate",
}
STATIONS = Vocabulary(
    _CODES | _STATION_NUMBERS | _STATION_TEXTS | _HEMISPHERES,
    _STATION_NUMBERS,
    ("latitude", "longitude"),
)

_PICK_NUMBERS = {
    "weight": "wt",
    "error_s": "time_error time_uncertainty pick_error pick_uncertainty uncertainty sigma",
    **_TIME_PARTS,
}
_PICK_TEXTS = {
    "event_id": _ID,
    "phase": "phase_hint phase_type phase_name pha fase type:?",
    "time": f"pick_time arrival_time phase_time peak_time {_TIME['time']}",
    "polarity": "first_motion phase_polarity pol fm polaridad",
}
PICKS = Vocabulary(
    _TIME | _CODES | _PICK_NUMBERS | _PICK_TEXTS | _TIME_WORDS, _PICK_NUMBERS, ("phase",)
)
