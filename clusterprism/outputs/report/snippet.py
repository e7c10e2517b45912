"""A Python script that repeats a fit.

The user's text enters it only through `repr`, and never in a comment, so it cannot become code.
"""

import textwrap
from dataclasses import asdict
from pprint import pformat

from clusterprism import defaults
from clusterprism.analysis import FitRecord
from clusterprism.analysis.arrangement import arrangement_groups, is_arranged
from clusterprism.samples import SAMPLES, load_sample
from clusterprism.tables import Table
from clusterprism.tables.steps import steps_of

_WIDTH = 88


def _call(name: str, arguments: list[str]) -> str:
    line = f"{name}({', '.join(arguments)})"
    return line if len(line) <= _WIDTH else f"{name}(\n" + "".join(f"    {one},\n" for one in arguments) + ")"


def _reading(table: Table) -> str:
    sample_id = table.name.removesuffix(".csv")
    if sample_id in SAMPLES and load_sample(sample_id)[0].digest == table.digest:
        return f"table, _ = load_sample({sample_id!r})"
    lines = ["# Give the path of your file. A saved project holds the table too: cp.load(path).data"]
    return "\n".join([*lines, *_making(table, "table")])


def _making(table: Table, variable: str) -> list[str]:
    """The lines that read a table's file and take it through its steps."""
    overrides = [f"{name}={value!r}" for name, value in asdict(table.options).items() if value is not None]
    lines = [_call(f"{variable} = cp.read", [repr(table.name), *overrides])]
    for step in steps_of(table):
        function, options = step.call
        sources = [variable]
        if step.second:
            sources.append(f"joined_to_{variable}")
            lines += _making(step.second, sources[-1])
        arguments = [*sources, *(f"{name}={value!r}" for name, value in options.items())]
        # One call may fit two steps, as for a long table of several years.
        if (line := _call(f"{variable} = cp.{function}", arguments)) != lines[-1]:
            lines.append(line)
    return lines


def _fitting(result: FitRecord) -> list[str]:
    spec, blocks = result.spec, []
    arguments = ["table", f"model={spec.model_id!r}"]
    arguments += [f"{name}={value!r}" for name, value in spec.values if value is not None]
    if spec.preparation != defaults.for_library(result.model).preparation(result.data):
        saved = pformat(spec.preparation.to_dict(), width=_WIDTH, compact=True, sort_dicts=False)
        blocks.append(f"preparation = Preparation.from_dict(\n{textwrap.indent(saved, '    ')}\n)")
        arguments.append("preparation=preparation")
    if result.improved_by_proof:
        labels = textwrap.fill(repr(list(map(int, result.estimator.init))), _WIDTH, subsequent_indent="    ")
        blocks.append(f"# The proof found a better partition than the search did.\nstart = {labels}")
        arguments.append("init=start")
    lines = [_call("result = cp.fit", arguments)]
    if result.clustering:
        lines.append(f"result = result.with_clustering({result.clustering})")
    if is_arranged(result):
        lines.append(f"result = result.with_arrangement({arrangement_groups(result)!r})")
    if result.is_renamed:
        lines.append(f"result = result.with_names({list(result.cluster_names)!r})")
    return [*blocks, "\n".join(lines)]


def python_snippet(result: FitRecord) -> str:
    """A script that reads the table, prepares it and fits it as `result` was."""
    reading, fitting = _reading(result.data), _fitting(result)
    imports = {
        "import clusterprism as cp": True,
        "from clusterprism.samples import load_sample": reading.startswith("table, _"),
        "from clusterprism.tables import Preparation": fitting[0].startswith("preparation"),
    }
    outputs = {
        f"model = result.estimator  # an engine.{result.model.estimator}": True,
        f'print("Loss:", result.loss)  # {result.loss:.7g}': True,
        "clusters = result.clusters  # numbered as in the dashboard": result.model.has_partition,
        "scores = result.scores": True,
    }
    first, last = ("\n".join(line for line in lines if lines[line]) for lines in (imports, outputs))
    return "\n\n".join([first, reading, *fitting, last]) + "\n"
