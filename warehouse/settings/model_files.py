"""A study's model names, resolved against the Python files in the home's ``models/``. No file is run here."""

from pathlib import Path

from ...risk.models.own import own_model
from ...risk.spec import ModelError, ModelSpec, parse_model, split_seasonality
from ..home import read_text


def model_files(folder: Path) -> dict[str, Path]:
    return {file.stem: file for file in folder.glob("*.py") if file.is_file()}


def resolve_model(name: str, files: dict[str, Path]) -> ModelSpec:
    body, seasonality = split_seasonality(name)
    if body not in files:
        return parse_model(name)
    label = f"{files[body].parent.name}/{files[body].name}"
    try:
        parse_model(body)
    except ModelError:
        try:
            return own_model(name, label, read_text(files[body]), seasonality)
        except OSError as error:
            raise ModelError(f"{label} cannot be read ({error.strerror}). Mend its permissions.") from None
    raise ModelError(f"{label} is named like the built-in model {body!r}. Rename the file.")
