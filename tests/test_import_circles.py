from graphlib import TopologicalSorter

import grimp


def test_the_model_the_engines_and_the_theory_have_no_import_circles():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = grimp.build_graph("wabah", cache_dir=None)
    modules = {each for layer in ("model", "engines", "theory") for each in graph.find_descendants(f"wabah.{layer}")}
    imports = {each: graph.find_modules_directly_imported_by(each) & modules for each in modules}
    assert set(TopologicalSorter(imports).static_order()) == modules
