"""The bench file's options that many families have, and reading an option's value."""

from collections.abc import Collection

from devices.errors import RefusedError
from devices.family import Option
from devices.roles import Options


def address_option(lowest: int, highest: int) -> Option:
    """Every family leaves the factory at its lowest address."""
    about = "Its bus address, as set on its panel."
    return Option("address", "integer", about, default=lowest, range=(lowest, highest), selects=True)


def output_option(outputs: int) -> Option:
    return Option("output", "integer", "Which of its outputs.", default=1, range=(1, outputs), selects=True)


def model_option(models: Collection[str]) -> Option:
    about = "Lets `check` know its ratings before it is connected."
    return Option("model", "text", about, choices=tuple(models))


def known_model(options: Options, models: Collection[str]) -> str | None:
    """The bench file's `model`, if it gives one."""
    model = options.get("model")
    if model is not None and model not in models:
        raise RefusedError(
            f'model "{model}" is not one of {", ".join(models)}. Correct it in the bench file.'
        )
    return None if model is None else str(model)


def integer(options: Options, name: str, default: int = 0) -> int:
    value = options.get(name)
    return value if isinstance(value, int) else default


def number(options: Options, name: str, default: float = 0.0) -> float:
    value = options.get(name)
    return float(value) if isinstance(value, int | float) else default
