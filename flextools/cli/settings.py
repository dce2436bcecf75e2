"""Each option's value, from the strongest place that gives one: flag, variable, config file, preset, default."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from flextools.cli.declare import Command, Option
from flextools.cli.presets import preset_path
from flextools.cli.registry import command_names
from flextools.errors import FlextoolsError, Note, UsageError, listed, shown, suggestion
from flextools.notation import PriceOrShare

Built = TypeVar("Built")


@dataclass(frozen=True)
class Layer:
    """Options from one place, as text, each with the words that name that place in an error."""

    source: str
    texts: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    folder: str = ""
    """What relative paths start from."""
    currency: str | None = None

    def located(self, path: str) -> str:
        if path in ("", "-") or type(path) is not str:  # or a table in memory
            return path
        return os.path.join(self.folder, os.path.expanduser(path))


class Settings:
    def __init__(self, command: Command, layers: Iterable[Layer]) -> None:
        self._options = {option.key: option for option in command.options}
        self._values: dict[str, Any] = {}
        self._layers: dict[str, Layer] = {}
        defaults = {key: ([option.default], "") for key, option in self._options.items() if option.default}
        for layer in [*layers, Layer("default", defaults)]:
            for key in layer.texts:
                value = _parsed(
                    self._options[key], layer
                )  # even where it is overridden: a fault should not lie in wait
                self._values.setdefault(key, value)
                self._layers.setdefault(key, layer)

    def __getitem__(self, key: str) -> Any:
        option = self._options[key]
        return self._values.get(key, () if option.repeats else False if option.is_flag else None)

    def get(self, key: str) -> Any:
        """The value of an option that not every command has."""
        return self[key] if key in self._options else None

    def source(self, key: str) -> str:
        return self._layers[key].source if key in self._layers else "default"

    def given(self, key: str) -> bool:
        """Whether the user set it, as opposed to a preset or its default."""
        return self.source(key) not in ("preset", "default")

    def by_flag(self, key: str) -> bool:
        """Whether it was set for this very run. A variable or a config file may serve other runs too."""
        return self.source(key) == "flag"

    def flag(self, key: str) -> str:
        """The option as a user types it."""
        return f"--{self._options[key].name}"

    def unused(self, keys: Iterable[str], why: str, note: Note) -> None:
        """Warn of the flags that do nothing in this run. A variable or a config file may serve other runs too."""
        for key in filter(self.by_flag, keys):
            note(f"{self.flag(key)} was not used: {why}.")

    def refuse(self, keys: Iterable[str], why: str) -> None:
        """Likewise, for flags that ask for something which this run would then lack."""
        if flags := [self.flag(key) for key in keys if self.by_flag(key)]:
            raise UsageError(f"{listed(flags)}: {why}.")

    def build(self, kind: type[Built], **others: Any) -> Built:
        """A dataclass whose fields are the options of the same names."""
        names = [item.name for item in fields(kind)]  # type: ignore[arg-type]
        return kind(**{name: self[name] for name in names if name not in others}, **others)

    def check_currency(self, currency: str, unused: Iterable[str] = ()) -> None:
        """Refuse a preset's sums of money beside prices in another currency."""
        foreign = {}
        for key, layer in self._layers.items():
            value = self[key].value * (not self[key].is_share) if isinstance(self[key], PriceOrShare) else self[key]
            if self._options[key].money and value and layer.currency not in (None, currency) and key not in unused:
                foreign[f"{self.flag(key)} {value:g}"] = str(layer.currency).upper()
        if foreign:
            raise UsageError(
                f"The preset's {listed(foreign)} are in {next(iter(foreign.values()))}, but the prices are in "
                f"{currency.upper()}. Give these options in {currency.upper()}."
            )


def resolve(command: Command, flags: Mapping[str, Any], environ: Mapping[str, str]) -> Settings:
    return Settings(command, layers_of(command, flags, environ))


def layers_of(
    command: Command, flags: Mapping[str, Any], environ: Mapping[str, str], shared: str | None = None
) -> list[Layer]:
    """The strongest first. `shared` is another command's config file, whose section for this one counts too."""
    layers = [_flag_layer(command, flags), _variable_layer(command, environ)]
    if path := Settings(command, layers)["config"]:
        layers.append(_file_layer(command, path, "config"))
    if shared:
        layers.append(_file_layer(command, shared, "shared"))
    so_far = Settings(command, layers)
    if so_far.get("preset"):
        layers.append(preset_layer(command, so_far["preset"]))
    return layers


def preset_layer(command: Command, name: str) -> Layer:
    return _file_layer(command, preset_path(command.name, name), "preset")


def _parsed(option: Option, layer: Layer) -> Any:
    texts, place = layer.texts[option.key]
    try:
        values = [option.kind.parse(text) for text in texts]
    except ValueError as error:
        raise UsageError(f"{place}: {error}") from None

    if option.kind.is_path:
        values = [layer.located(value) for value in values]
    elif option.name == "save":
        values = [(view, layer.located(path)) for view, path in values]
    return tuple(values) if option.repeats else values[-1]


def _flag_layer(command: Command, flags: Mapping[str, Any]) -> Layer:
    texts = {}
    for option in command.options:
        value = flags.get(option.key)
        if value is not None and value != ():
            texts[option.key] = (
                list(value) if option.repeats else [value if isinstance(value, str) else str(value)],
                f"--{option.name}",
            )
    return Layer("flag", texts)


def _variable(name: str) -> str:
    return f"FLEXTOOLS_{name}".replace("-", "_").upper()


def own_variable(command: Command, option: str) -> str:
    """The one that sets an option for this command alone."""
    return _variable(f"{command.name}-{option}")


def _variable_layer(command: Command, environ: Mapping[str, str]) -> Layer:
    texts = {}
    for option in command.options:
        for name in [*map(_variable, option.names), *(own_variable(command, own) for own in option.names)]:
            if environ.get(name):
                texts[option.key] = environ[name].split(";") if option.repeats else [environ[name]], name
    prefix = own_variable(command, "")
    known = [own_variable(command, own) for option in command.options for own in option.names]
    for name in environ:
        if name.startswith(prefix) and name not in known:
            raise UsageError(f"{name}: {command.title} has no such option.{suggestion(name, known)}")
    return Layer("variable", texts)


def _file_layer(command: Command, path: str, source: str) -> Layer:
    document = _load_toml(path)
    about = document.pop("preset") if source == "preset" else {}
    sections = {name: document.pop(name) for name in command_names() if isinstance(document.get(name), dict)}
    document = {} if source == "shared" else document
    options = {name: option for option in command.options for name in option.names if name != "config"}
    texts = {}
    for written, value in [*document.items(), *sections.get(command.name, {}).items()]:
        option = options.get(written.replace("_", "-"))
        if option is None:
            hint = suggestion(written.replace("_", "-"), [*options, *command_names()])
            hint = hint or " Put another command's options under its name, like [dr-scenarios]."
            raise UsageError(f"{path}: {command.title} has no option {shown(written)}.{hint}")
        values = [f"{name}={item}" for name, item in value.items()] if isinstance(value, dict) else value
        if isinstance(values, list) and not option.repeats:
            raise UsageError(f"{path}, {written}: takes one value, not a list or a table.")
        texts[option.key] = (
            [str(item) for item in (values if isinstance(values, list) else [values])],
            f"{path}, {written}",
        )
    return Layer(source, texts, os.path.dirname(path), about.get("currency"))


def _load_toml(path: str) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            content = file.read()
        return tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise FlextoolsError(f"{path}: cannot be opened: {error.strerror}. Check the path.") from error
    except UnicodeError as error:
        raise UsageError(f"{path}: is not UTF-8 text. Save it as that.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(
            f'{path}: is not TOML: {error}. Write each option like share = 0.5 or step = "15min".'
        ) from error
