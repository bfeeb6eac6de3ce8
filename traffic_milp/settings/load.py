"""Settings from YAML files and plain mappings, with errors that say what to change."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from traffic_milp.errors import InputError
from traffic_milp.release import VERSION
from traffic_milp.settings import Settings
from traffic_milp.settings.describe import describe_settings
from traffic_milp.settings.scenario import INPUT_FILES
from traffic_milp.text_files import decode, read_bytes

FORMAT_VERSION = 1
LARGEST_FILE = 256 * 1024
DEEPEST_NESTING = 20

# A comment, so that a release which knows no such key still reads the file.
_WRITTEN_BY = "# Written by traffic-milp "
_FIRST_RELEASE = "0.1.0"
_BLANK = r"[ \u00a0\u2000-\u200a\u202f\u3000]"
_SYNTAX_BLANKS = re.compile(
    rf"^(?:{_BLANK}|-)+"  # indentation
    rf"|(?<=[:,\[{{]){_BLANK}+"  # before a value
    rf"|(?<!{_BLANK}){_BLANK}+(?=[#:,\]}}\r]|$)",  # after one
    re.MULTILINE,
)
_NOT_FOR_YAML = re.compile(r"[\x0e\x0f\x1b\x7f-\x9f\ufffe\uffff]")

log = logging.getLogger(__name__)


def make_settings(values: Mapping[str, Any]) -> Settings:
    """Check names and values; strings such as "0.5" and "true" are converted."""
    known = {info.name: info for info in describe_settings()}
    for name, value in values.items():
        if name not in known:
            raise InputError(f"unknown setting {name!r}{suggest(str(name), known)}")
        if isinstance(value, bool) and known[name].kind is not bool:
            raise InputError(f"{name} must be {known[name].expected}, not {value}")
    try:
        return Settings(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        if not problem["loc"] or problem["type"] == "value_error":
            raise InputError(problem["msg"].removeprefix("Value error, ")) from None
        name = str(problem["loc"][0])
        raise InputError(
            f"{name} must be {known[name].expected}, not {values[name]!r:.60}"
        ) from None


def load_settings(config: Path | None, overrides: Mapping[str, Any]) -> Settings:
    """The settings in a YAML file, if any, with `overrides` on top."""
    values = read_yaml(config) if config else {}
    if config:
        for name in INPUT_FILES:
            if isinstance(values.get(name), str) and values[name]:
                values[name] = str(config.parent / Path(values[name]).expanduser())
        try:
            make_settings({name: values[name] for name in values if name not in overrides})
        except InputError as error:
            raise InputError(f"{config}: {error}") from None
    return make_settings({**values, **overrides})


def dump_settings(settings: Settings) -> str:
    """YAML that `load_settings` reads back."""
    values = {"format_version": FORMAT_VERSION, **settings.model_dump(mode="json")}
    return f"{_WRITTEN_BY}{VERSION}\n" + yaml.safe_dump(values, sort_keys=False, allow_unicode=True)


def release_of(dumped: str) -> str:
    """The release whose `dump_settings` wrote this. The first one did not say."""
    named = re.search(rf"^{_WRITTEN_BY}([\w.+-]+)$", dumped, re.MULTILINE)
    return named[1] if named else _FIRST_RELEASE


def note_retired(*every: Settings) -> None:
    """One note for all the retired settings that these give another value than the default."""
    names = [
        info.name
        for info in describe_settings()
        if info.is_retired and any(getattr(each, info.name) != info.default for each in every)
    ]
    if names:
        log.warning("retired, and without effect: %s; see docs/settings.md", ", ".join(names))


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message, naming the nearest right word."""
    nearest = get_close_matches(word.lower().replace("-", "_"), list(known), n=1, cutoff=0.4)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a user's YAML file, without its `format_version`, which is checked."""
    values, is_guessed = _parse(path, LARGEST_FILE, lambda text: yaml.load(text, _StrictLoader))
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold `name: value` lines")
    if is_guessed and not str(values).isascii():
        log.warning("%s is not UTF-8 or UTF-16, so it is read as Latin-1", path)
    version = values.pop("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(f"{path} has format_version {version!r}; this release reads 1")
    return {str(name): value for name, value in values.items()}


def compose_yaml(path: Path, largest: int) -> Any:
    """The nodes of a user's YAML file, which have their lines and their text as it was typed."""
    return _parse(path, largest, lambda text: yaml.compose(text, yaml.SafeLoader))[0]


def _parse(path: Path, largest: int, load: Callable[[str], Any]) -> tuple[Any, bool]:
    text, is_guessed = decode(read_bytes(path, largest))
    text = _NOT_FOR_YAML.sub("\ufffd", text)
    # What is pasted from a web page has no-break spaces, which YAML takes for letters.
    text = _SYNTAX_BLANKS.sub(lambda blanks: re.sub(_BLANK, " ", blanks[0]), text)
    try:
        _check_nesting(path, text)
        return load(text), is_guessed
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None


class _StrictLoader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _check_nesting(path: Path, text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            raise InputError(f"{path} uses the alias *{event.anchor}; write its value out")
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > DEEPEST_NESTING:
            raise InputError(f"{path} is nested deeper than the limit of {DEEPEST_NESTING}")
