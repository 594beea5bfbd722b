"""YAML without its surprises.

Scalars follow YAML 1.2, so `1e-9` is a number, `010` is ten, and `1:30` and `no` are text. Keys are always text.
PyYAML parses, and the values are made here: a library's own loader reads the name `2020_01` as 202001, the key `1.10`
as 1.1, and `[0,5, 10]` as three numbers.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from windtail.core.errors import WindtailError
from windtail.io.text import in_foreign_code_page, read_text

_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_PASTED_SPACES = re.compile(r"^[ \xa0]+|(?<=[:,-])\xa0+|[\t\xa0 ]+$|(?<=[:,])\t+|\t+(?=#)", re.MULTILINE)
_MOST_VALUES = 2_000_000
_DECIMAL_COMMA = "looks like a decimal comma: write decimals with a point, and a space after each comma between items"


def read_yaml(path: Path) -> Any:
    """The one document of a file, as dicts, lists, numbers, text, booleans and None."""
    text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), read_text(path))
    try:
        documents = [_Builder(path, text).build(node) for node in yaml.compose_all(text, yaml.BaseLoader)]
    except yaml.MarkedYAMLError as error:
        raise WindtailError(_syntax_message(path, text, error)) from None
    except yaml.YAMLError as error:
        raise WindtailError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise WindtailError(f"{path}: a block contains itself, or is nested too deeply") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise WindtailError(f"{path} has several documents, separated by ---; it should have one")
    return documents[0] if documents else None


def _syntax_message(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    line = text.split("\n")[number]
    message = f"{path}, line {number + 1}: {error.problem}"
    if error.context_mark and error.context_mark.line != number:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    if "\t" in line:
        return f"{message}. Indent with spaces, not tabs"
    if "{{" in line:
        return f"{message}. Put quotes around text with {{{{ }}}}"
    if "escape" in message:
        return f"{message}. Put a path with backslashes in single quotes"
    return f"{message}: {line.strip()[:80]}" if line.strip() else message


class _Builder:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.text = text
        self.values = 0

    def build(self, node: yaml.Node) -> Any:
        self.values += 1
        if self.values > _MOST_VALUES:
            raise self._error(node, "has too many values")
        if self.text.startswith("!", node.start_mark.index):
            if not self.text.startswith("!!str ", node.start_mark.index):
                raise self._error(node, "tags are not supported; put quotes around text that starts with !")
            return node.value
        if isinstance(node.value, str) and not node.value.isascii() and in_foreign_code_page(self.path):
            raise self._error(node, "has letters in an unknown code page; save the file as UTF-8")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node)
        if isinstance(node, yaml.SequenceNode):
            self._refuse_decimal_commas(node)
            return [self.build(item) for item in node.value]
        return node.value if getattr(node, "style", None) else _plain(node.value)

    def _mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key should be a word; put quotes around text with {{ }}")
            if node.flow_style and value.value == "" and self._follows_digit_and_comma(key):
                raise self._error(key, f"',{key.value}' {_DECIMAL_COMMA}")
            if key.value in own:
                raise self._error(key, f"'{key.value}' is given twice, first on line {lines[key.value]}")
            own[key.value], lines[key.value] = self.build(value), key.start_mark.line + 1
        merged = own.pop("<<", [])
        for block in merged if isinstance(merged, list) else [merged]:
            if not isinstance(block, dict):
                raise self._error(node, "<< should refer to a block of keys")
            own = block | own
        return own

    def _refuse_decimal_commas(self, node: yaml.SequenceNode) -> None:
        """`[2,50,2]` is three numbers. `[0,5, 10]` and `[1,05]` are not what they seem."""
        pairs = list(pairwise(node.value))
        spaced = any(self.text[left.end_mark.index : right.start_mark.index] != "," for left, right in pairs)
        for left, right in pairs:
            joined = self.text[left.start_mark.index : right.end_mark.index]
            if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", joined) and (spaced or re.match(r"0\d", right.value)):
                raise self._error(left, f"'{joined}' {_DECIMAL_COMMA}")

    def _follows_digit_and_comma(self, node: yaml.Node) -> bool:
        start = node.start_mark.index
        return bool(re.fullmatch(r"\d,\d", self.text[start - 2 : start + 1]))

    def _error(self, node: yaml.Node, problem: str) -> WindtailError:
        return WindtailError(f"{self.path}, line {node.start_mark.line + 1}: {problem}")


def _plain(text: str) -> Any:
    number = text.replace("\N{MINUS SIGN}", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    if _FLOAT.fullmatch(number):
        return float(number)
    return _WORDS.get(text.lower(), text)
