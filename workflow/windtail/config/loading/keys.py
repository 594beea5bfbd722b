"""Finding one's way in the models: which keys and words are allowed where."""

import re
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel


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
