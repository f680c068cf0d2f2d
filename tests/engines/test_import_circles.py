from graphlib import TopologicalSorter

import grimp


def test_engines_and_theory_have_no_import_circles():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = grimp.build_graph("wabah", cache_dir=None)
    modules = graph.find_descendants("wabah.engines") | graph.find_descendants("wabah.theory")
    TopologicalSorter({each: graph.find_modules_directly_imported_by(each) & modules for each in modules}).prepare()
