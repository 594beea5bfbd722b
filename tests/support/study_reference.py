"""The study's schema and reference page, as the models of the study give them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from windtail.config.study import Study

ROOT = Path(__file__).resolve().parents[2]
Schema = dict[str, Any]
_INTRODUCTION = """# Study reference

<!-- Written by scripts/generate_reference.py from workflow/windtail/config/. -->

A study is one YAML file, and paths in it are relative to that file. An unknown key is an error. Keys in **bold** are
required. For completion in an editor, use [the schema](../config/study.schema.json).

The limits on sizes are far above what a real study needs. Beside those of single keys, a method or the comparison of
variants may ask for 10,000,000 runs, and a method for 50,000,000 at all sites and variants together. A grid may have
2,000,000 bins, and 1,000 on an axis. Wherever they are given, wind speeds go up to 150 m/s, Hs to 50 m and Tp to 60 s.
"""
_PLAIN = {"number": "number", "integer": "integer", "string": "text", "boolean": "true, false", "object": "keys"}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_UNTRANSLATED = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def study_schema() -> Schema:
    """pydantic's schema, and the short forms that loading accepts before it validates."""
    schema = _tidied(Study.model_json_schema())
    keys = schema["properties"]
    schema["required"].remove("name")
    for key in ("site", "return_periods"):
        many = {word: keys[key].pop(word) for word in ("type", "items", "minItems", "maxItems")}
        keys[key]["anyOf"] = [many["items"], many]
    keys["variants"]["additionalProperties"] = {"type": ["object", "null"]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "windtail study", **schema}


def _tidied(schema: Any, are_keys: bool = False) -> Any:
    """Without titles. pydantic leaves a bound that follows a validator under its own name, which no editor knows."""
    if isinstance(schema, list):
        return [_tidied(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if are_keys:
        return {key: _tidied(value) for key, value in schema.items()}
    return {
        _UNTRANSLATED.get(word, word): _tidied(value, word in ("properties", "$defs"))
        for word, value in sorted(schema.items(), key=lambda item: item[0] in _UNTRANSLATED)  # the later bound stands
        if word != "title"
    }


def _options(schema: Schema) -> list[Schema]:
    options = schema.get("anyOf") or schema.get("oneOf")
    bounds = {word: schema[word] for word in _BOUNDS if word in schema}
    return [plain | bounds for option in options for plain in _options(option)] if options else [schema]


class Reference:
    """A table for each block of the study. A model or a key that has been described is referred to."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.models: dict[str, str] = {}
        self.keys: dict[str, str] = {}

    def text(self) -> str:
        tables = [self._table("Top level", self._rows(self.schema, "", nested=False))]
        for key, value in self.schema["properties"].items():
            for prefix, name in self._blocks(value, ""):
                model = self.schema["$defs"][name]
                kind = model["properties"].get("kind", {}).get("const")
                title = f"`{key}{'.' if prefix else ''}{prefix.rstrip('.')}`" + (f" of kind `{kind}`" if kind else "")
                self.models[name] = key
                tables.append(self._table(title, self._rows(model, "", nested=True)))
        return "\n".join([_INTRODUCTION, *tables])

    def _table(self, title: str, rows: Iterator[str]) -> str:
        return "\n".join([f"## {title}", "", "| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows, ""])

    def _blocks(self, schema: Schema, prefix: str) -> list[tuple[str, str]]:
        """The models that a value can hold, each with the prefix of its keys."""
        found = []
        for option in _options(schema):
            if "$ref" in option:
                found.append((prefix, option["$ref"].rpartition("/")[2]))
            elif isinstance(option.get("additionalProperties"), dict):
                found += self._blocks(option["additionalProperties"], f"{prefix}NAME.")
            elif "items" in option:
                found += self._blocks(option["items"], prefix)
        return list(dict.fromkeys(found))

    def _rows(self, model: Schema, prefix: str, nested: bool) -> Iterator[str]:
        shared: dict[str, list[str]] = {}
        for key, value in model["properties"].items():
            identity = json.dumps([key, value])
            if prefix and identity in self.keys:
                shared.setdefault(self.keys[identity], []).append(f"`{key}`")
                continue
            if prefix:
                self.keys[identity] = prefix.rstrip(".")
            blocks = self._blocks(value, f"{prefix}{key}.") if nested else []
            meaning = " ".join(value.get("description", "").split()).replace("|", "\\|")
            meaning += "".join(f" Keys as in `{self.models[name]}`." for _, name in blocks if name in self.models)
            label = f"**`{prefix}{key}`**" if key in model.get("required", []) else f"`{prefix}{key}`"
            yield f"| {label} | {self._value(value)} | {_default(value)} | {meaning.strip()} |"
            for inner, name in blocks:
                if name not in self.models:
                    self.models[name] = inner.rstrip(".")
                    yield from self._rows(self.schema["$defs"][name], inner, nested)
        for place, keys in shared.items():
            where = "the solver above" if place == prefix.partition(".")[0] else f"`{place}`"
            yield f"| `{prefix}`… | | | {', '.join(keys)}: as in {where}. |"

    def _value(self, schema: Schema) -> str:
        kinds = (self._plain(option) for option in _options(schema) if option.get("type") != "null")
        return " or ".join(dict.fromkeys(kinds))

    def _plain(self, schema: Schema) -> str:
        if words := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
            return ", ".join(f"`{word}`" for word in words)
        if "prefixItems" in schema:
            return f"list of {len(schema['prefixItems'])}"
        if most := schema.get("maxItems") or schema.get("maxProperties"):
            return f"list of up to {most}" if schema["type"] == "array" else f"up to {most} keys"
        if schema.get("type") == "array":
            return "list"
        if schema.get("format") == "path":
            return "path"
        limits = {sign: schema[word] for word, sign in _BOUNDS.items() if word in schema}
        if "≥" in limits and limits["≥"] > limits.get(">", limits["≥"]):
            del limits[">"]
        bounds = ", ".join(f"{sign} {limit:.10g}" for sign, limit in limits.items())
        return f"{_PLAIN.get(schema.get('type', 'object'), 'any')} {bounds}".strip()


def _default(schema: Schema) -> str:
    value = schema.get("default")
    if value in (None, "", []) or isinstance(value, dict):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value).strip(chr(34))}`"


def generated() -> dict[Path, str]:
    schema = study_schema()
    return {
        ROOT / "config" / "study.schema.json": json.dumps(schema, indent=1) + "\n",
        ROOT / "docs" / "study-reference.md": Reference(schema).text(),
    }
