import ast
from pathlib import Path

import engine


def _compiled_functions():
    for path in Path(engine.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if {"kernel", "compiled", "inlined"} & set(map(ast.unparse, getattr(node, "decorator_list", ()))):
                yield node


def test_no_compiled_code_indexes_an_array_from_its_end():
    """It would read or write before the array's start."""
    indices = [node.slice for own in _compiled_functions() for node in ast.walk(own) if isinstance(node, ast.Subscript)]
    parts = [ast.unparse(part) for index in indices for part in getattr(index, "elts", [index])]
    assert len(parts) > 500
    assert [part for part in parts if part.startswith("-")] == []
