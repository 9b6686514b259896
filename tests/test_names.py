"""One name means one thing, and every public name explains itself."""

import ast
import dataclasses
import inspect
import re
from collections import defaultdict

import pytest

import transitplan_core
import transitplan_express_local
from tests.shared import ROOT
from transitplan_core import Settings

PUBLIC = {
    name: value
    for package in (transitplan_core, transitplan_express_local)
    for name in package.__all__
    if inspect.isfunction(value := getattr(package, name)) or inspect.isclass(value)
}


def test_no_class_name_is_used_twice():
    files = defaultdict(list)
    for folder in ("transitplan_core", "plugins/transitplan_express_local"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    files[node.name].append(str(path.relative_to(ROOT)))
    assert "Host" in files
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}


def undocumented(function):
    """The parameters, and the sections, that a function's docstring should have and lacks."""
    text, signature = inspect.getdoc(function) or "", inspect.signature(function)
    arguments = text.partition("Args:")[2]
    lacking = [name for name in signature.parameters if not re.search(rf"\b{name}\b", arguments)]
    gives_nothing = str(signature.return_annotation).split(".")[-1] in ("None", "Iterator[None]")
    if not gives_nothing and not re.search(r"^(Returns|Yields):", text, re.M):
        lacking.append("Returns")
    if re.search(r"\braise (?!ValueError)", inspect.getsource(function)) and "Raises:" not in text:
        lacking.append("Raises")
    return lacking


def test_that_check_sees_what_is_missing():
    def halve(number: int, exactly: bool) -> int:
        """Halve a number exactly.

        Args:
            number: Any.
        """
        raise NotImplementedError

    assert undocumented(halve) == ["exactly", "Returns", "Raises"]


def test_public_functions_give_their_parameters_returns_and_errors():
    found = {name: undocumented(each) for name, each in PUBLIC.items() if inspect.isfunction(each)}
    assert {name: lacking for name, lacking in found.items() if lacking} == {}


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if inspect.isclass(each)])
def test_public_classes_say_what_they_are_made_of(name):
    cls = PUBLIC[name]
    assert cls.__doc__ and not cls.__doc__.startswith(f"{name}(")
    if issubclass(cls, Settings):
        assert all(field.description for field in cls.model_fields.values())
    elif dataclasses.is_dataclass(cls) or hasattr(cls, "_fields") or "__init__" in vars(cls):
        is_protocol = getattr(cls, "_is_protocol", False)
        assert is_protocol or re.search(r"^\s*(Args|Attributes):", cls.__doc__, re.M)
