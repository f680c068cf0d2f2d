import ast
from graphlib import TopologicalSorter
from pathlib import Path

import wabah.model


def test_no_module_imports_one_that_imports_it_even_lazily():
    root = Path(wabah.model.__file__).parent
    imports = {}
    for path in root.rglob("*.py"):
        module = ".".join(("wabah.model", *path.relative_to(root).with_suffix("").parts)).removesuffix(".__init__")
        nodes = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        imports[module] = {node.module for node in nodes} | {f"{n.module}.{a.name}" for n in nodes for a in n.names}
    assert "wabah.model.writer" in imports["wabah.model.definition"]
    TopologicalSorter(imports).prepare()
