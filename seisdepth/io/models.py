"""The one way in for velocity models, and the way out."""

import re
from pathlib import Path

from seisdepth.earth.model import LayerError, VelocityModel
from seisdepth.earth.named_models import DEFAULT_MODEL, NAMED_MODELS, named_model
from seisdepth.errors import InputError
from seisdepth.io.formats.fields import fail
from seisdepth.io.formats.known import format_of
from seisdepth.io.formats.layers import read_fk
from seisdepth.io.table.text import MOST_SMALL_BYTES, file_head, read_text
from seisdepth.io.table.write import write_table

ModelSource = VelocityModel | str | Path


def read_model(path_or_name: str | Path | VelocityModel) -> VelocityModel:
    """Read a velocity model from a file, or return the built-in one of that name.

    Parameters
    ----------
    path_or_name
        A table (`top_km,vp,vs`), a TauP `.nd` or `.tvel` file, or a model of fk, CPS,
        hypoDD, VELEST, HYPOINVERSE, GrowClust, NonLinLoc or SEISAN; or a name such as `ak135`. A
        whole-earth model loses its core. A table may give the speeds' standard errors, as
        `vp_spread` and `vs_spread`.

    Returns
    -------
    VelocityModel
        Flat layers over a half-space.

    Raises
    ------
    InputError
        If the file cannot be read, or its values are not in km, km/s and g/cm³.

    Examples
    --------
    >>> read_model("ak135").vp_km_s[:3].tolist()
    [5.8, 6.5, 8.04]
    """
    if isinstance(path_or_name, VelocityModel):
        return path_or_name
    path = Path(path_or_name)
    if not path.is_file():
        if str(path_or_name).lower() in NAMED_MODELS:
            return named_model(str(path_or_name).lower())
        raise InputError(
            f"{path}: there is no such model. Give a file, or one of {', '.join(NAMED_MODELS)}."
        )
    head = file_head(path)
    text = "" if head.raw[:2] == b"PK" else read_text(path, MOST_SMALL_BYTES)
    found = format_of(head, "model")
    layers = (found.read if found else read_fk)(path, text)
    if isinstance(layers, VelocityModel):
        return layers
    numbers = layers.pop("line")
    try:
        return VelocityModel.from_layers(**layers, name=path.name)
    except LayerError as error:
        fail(path, numbers[error.layer], str(error).removeprefix(f"{path.name}: "))


def model_or_default(source: ModelSource | None) -> VelocityModel:
    """Read a model, or return the default one if none is given."""
    return read_model(DEFAULT_MODEL if source is None or source == "" else source)


def write_model(model: VelocityModel, path: str | Path) -> None:
    """Write a model as the table that `read_model` reads back unchanged."""
    if Path(path).suffix.lower() in (".nd", ".tvel"):
        raise InputError(f"{path}: models are written as tables. End the name with .csv.")
    table = model.to_frame().rename(columns=lambda name: re.sub("_(km_s|g_cm3|per_s)$", "", name))
    if not (model.vp_gradient_per_s.any() or model.vs_gradient_per_s.any()):
        table = table.drop(columns=["vp_gradient", "vs_gradient"])
    if model.stated_moho_km is not None:
        table["moho_km"] = model.stated_moho_km
    write_table(table, path)
