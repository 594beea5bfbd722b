"""Validating a block of keys in any letter case, with short errors that name the key and say what is allowed."""

import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from windtail.core.errors import WindtailError

Validated = TypeVar("Validated", bound=BaseModel)
_MOST_PROBLEMS = 8
_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text (in quotes if it looks like a number)",
    "path": "a path",
    "list": "a list",
    "tuple": "a list",
    "dict": "a block of keys",
    "model": "a block of keys",
}


def validated(model: type[Validated], mapping: Any, folder: Path, origin: str) -> Validated:
    """The model of a mapping whose paths are relative to `folder`, or an error that starts with `origin`."""
    mapping = respelt(mapping, model)
    keys = mapping if isinstance(mapping, dict) else {}
    responses = list(map(str, keys["responses"])) if isinstance(keys.get("responses"), dict) else []
    context = {"folder": folder, "responses": responses, "recipe": keys.get("recipe")}
    try:
        return model.model_validate(mapping, context=context)
    except ValidationError as error:
        found = problems(error, model, mapping)
    if len(found) > _MOST_PROBLEMS:
        found[_MOST_PROBLEMS:] = [f"and {len(found) - _MOST_PROBLEMS} more"]
    raise WindtailError(f"{origin}: {found[0]}" if len(found) == 1 else "\n  ".join([f"{origin}:", *found]))


def problems(error: ValidationError, model: type[BaseModel], mapping: Any) -> list[str]:
    """A line for each key at fault."""
    by_key: dict[str, list[str]] = {}
    given: dict[str, str] = {}
    misspelt = set()
    for detail in error.errors(include_url=False):
        place = _locate(detail["loc"], model, mapping)
        if detail["type"] == "extra_forbidden":
            text, meant = _unknown(str(detail["loc"][-1]), place.siblings, model)
            misspelt.add(place.key.removesuffix(str(detail["loc"][-1])) + meant)
        else:
            text = wording(detail)
            given[place.key] = _given(detail)
        by_key.setdefault(place.key, []).append(text)
    lines = []
    for key, texts in by_key.items():
        has_detail = any(other.startswith((f"{key}.", f"{key}[")) for other in by_key)
        if not has_detail and not (key in misspelt and texts == ["is required"]):
            text = " or ".join(dict.fromkeys(texts)).replace(" or should be ", " or ") + given.get(key, "")
            lines.append(f"{key}: {text}" if key else text)
    return lines


class _Place(NamedTuple):
    key: str
    siblings: list[str]


def _locate(steps: tuple[int | str, ...], annotation: Any, value: Any) -> _Place:
    """Follow an error's path through the input, leaving out the steps that only name a member of a union."""
    key, siblings = "", []
    for position, step in enumerate(steps):
        keys = keys_of(annotation, value)
        if isinstance(step, int):
            annotation = items_of(annotation, list)
            if isinstance(value, list | tuple):
                key, value = f"{key}[{step}]", value[step] if step < len(value) else None
        elif isinstance(value, dict) and (step in value or (step in keys and position == len(steps) - 1)):
            if position == len(steps) - 1 or step != value.get("kind"):
                key, siblings, value = f"{key}.{step}", list(keys), value.get(step)
                annotation = keys.get(step) or items_of(annotation, dict)
        elif value is None and step in keys:
            key, annotation = f"{key}.{step}", keys[step]
    return _Place(key.lstrip("."), siblings)


def _unknown(key: str, allowed: list[str], model: type[BaseModel]) -> tuple[str, str]:
    """What to say of an unknown key, and the key that was probably meant."""
    if re.search(r"[:=]", key):
        return "unknown key; write `key: value`, with a space after the colon", re.split(r"[:=]", key)[0]
    if key.lower() in allowed:
        return f"repeats '{key.lower()}'", ""
    if close := difflib.get_close_matches(key.lower(), allowed, 1, cutoff=0.7):
        return f"unknown key; did you mean '{close[0]}'? Allowed: {', '.join(allowed)}", close[0]
    top = keys_of(model, None)
    homes = [f"{section}.{key}" for section, annotation in top.items() if key in keys_of(annotation, None)]
    if key in top:
        return "unknown key here; it belongs at the top level, with no indent", ""
    if homes:
        return f"unknown key here; did you mean {' or '.join(homes)}?", ""
    return f"unknown key. Allowed: {', '.join(allowed)}", ""


def wording(detail: Mapping[str, Any]) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "missing":
        return "is required"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "union_tag_invalid":
        return f"kind should be one of {context['expected_tags']}, not '{context['tag']}'"
    if kind == "union_tag_not_found":
        return f"needs the key {context['discriminator']}"
    if kind == "too_short":
        return f"should have at least {context['min_length']} {'entry' if context['min_length'] == 1 else 'entries'}"
    if kind == "too_long":
        return f"should have at most {context['max_length']} entries"
    if kind.endswith(("_type", "_parsing", "_from_float", "_number")) and kind.split("_")[0] in _WANTED:
        return f"should be {_WANTED[kind.split('_')[0]]}"
    text = re.sub(r"^(Input|String|Value) ", "", detail["msg"])
    return text.replace("greater than or equal to", "at least").replace("less than or equal to", "at most")


def _given(detail: Mapping[str, Any]) -> str:
    value = detail["input"]
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", value):
        return f", not '{value}': write decimals with a point, and a list in [ ]"
    if detail["type"] in ("missing", "value_error") or isinstance(value, dict | list | tuple):
        return ""
    return ", not empty" if value is None else f", not {repr(value)[:60]}"


def alternatives(annotation: Any) -> list[Any]:
    """The plain types that an annotation allows."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [plain for option in get_args(annotation) for plain in alternatives(option)]
    return [annotation]


def models_of(annotation: Any) -> list[type[BaseModel]]:
    plain = [option for option in alternatives(annotation) if get_origin(option) is None]
    return [option for option in plain if isinstance(option, type) and issubclass(option, BaseModel)]


def words_of(annotation: Any) -> list[Any]:
    return [word for option in alternatives(annotation) if get_origin(option) is Literal for word in get_args(option)]


def keys_of(annotation: Any, block: Any) -> dict[str, Any]:
    """The keys that a block may have, with their annotations. Its `kind`, if any, chooses among models."""
    models = models_of(annotation)
    given = {_folded(key): _folded(value) for key, value in block.items()} if isinstance(block, dict) else {}
    of_kind = [
        model
        for model in models
        if "kind" in model.model_fields and given.get("kind") in words_of(model.model_fields["kind"].annotation)
    ]
    return {key: field.annotation for model in of_kind or models for key, field in model.model_fields.items()}


def items_of(annotation: Any, container: type) -> Any:
    """The annotation of the values of a list or a dict; None if the annotation allows no such container."""
    return next((get_args(option)[-1] for option in alternatives(annotation) if get_origin(option) is container), None)


def respelt(value: Any, annotation: Any) -> Any:
    """A copy with keys and fixed words in the models' own letter case. Names that the user chose are kept."""
    if isinstance(value, str):
        return next((word for word in words_of(annotation) if _folded(word) == _folded(value)), value)
    if isinstance(value, list):
        return [respelt(item, items_of(annotation, list)) for item in value]
    if not isinstance(value, dict):
        return value
    if named := items_of(annotation, dict):
        return {name: respelt(item, named) for name, item in value.items()}
    keys = keys_of(items_of(annotation, list) or annotation, value)
    block = {}
    for key, item in value.items():
        # A second spelling of one key stays as it is, to be refused as unknown.
        known = _folded(key) in keys and _folded(key) not in value and _folded(key) not in block
        name = _folded(key) if known else key
        block[name] = respelt(item, keys.get(name))
    return block


def _folded(word: Any) -> str:
    return re.sub(r"[ -]", "_", word.strip().lower()) if isinstance(word, str) else repr(word)
