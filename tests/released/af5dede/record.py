"""What a user of commit af5dede can observe, asked through released names only.

The tests ask today's code. The projects, the workspace and the JSON files beside this one were written by

    PYTHONPATH=<a checkout of that commit> python tests/released/af5dede/record.py

Never write them again.
"""

import contextlib
import inspect
import io
import json
import shutil
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import clusterprism as cp
import engine
from clusterprism.cli import main
from clusterprism.cli.arguments import make_parser
from tests.released import observe

if __package__:
    from . import inputs
else:
    import inputs

HERE = Path(__file__).resolve().parent
MIXTURES = {
    "defaults": (inputs.shapes, {}),
    "common": (inputs.shapes, {"covariance": "common", "select_variables": False}),
    "diagonal": (inputs.shapes, {"covariance": "diagonal", "transformation": "none"}),
    "full": (inputs.shapes, {"covariance": "full"}),
    "one axis": (inputs.shapes, {"n_clusters": 2, "n_components": 1}),
    "mixed": (inputs.mixed, {}),
    "weighted": (inputs.shapes, {"sample_weight": 1 + np.arange(120) % 3}),
}
# A k-means seldom wins outright, as it does in auto_rkm. A fit that asks for one is saved in the same form.
PROJECTS = {
    "auto_mixture": (inputs.shapes, {}),
    "auto_mixture_mixed": (inputs.mixed, {}),
    "auto_rkm": (partial(inputs.masked, seed=2, n_rows=24), {"n_clusters": 5}),
    "auto_rkm_mixed": (inputs.mixed, {"method": "rkm"}),
    "auto_fkm": (inputs.masked, {"method": "fkm", "n_clusters": 3}),
    "mixture": (inputs.mixed, {"model": "mixture", "n_clusters": 3}),
}
OWNER, OTHER_OWNER = "a" * 64, "b" * 64


def digits(labels):
    return "".join("-" if pd.isna(label) else str(int(label)) for label in labels)


def _rounded(values):
    return np.asarray(values, float).round(6).tolist()


def mixture_facts(name):
    make, settings = MIXTURES[name]
    settings, new = dict(settings), make(seed=1, n_rows=12)
    weights = settings.pop("sample_weight", None)
    model = engine.DiscriminantMixture(random_state=0, **settings).fit(make(), sample_weight=weights)
    return {
        "labels": digits(model.labels_),
        "covariance": model.covariance_,
        "informative": digits(model.informative_),
        "transformed": digits(model.transformed_),
        "loss": float(model.loss_),
        "log_likelihood": float(model.log_likelihood_),
        "new_labels": digits(model.predict(new)),
        "new_probabilities": _rounded(model.predict_proba(with_halfway_rows(new))),
        "new_scores": _rounded(model.transform(new)),
    }


def with_halfway_rows(rows):
    """Also rows between the groups, whose probabilities are neither 0 nor 1."""
    numbers = rows.select_dtypes("number")
    halfway = rows.assign(**(numbers + np.roll(numbers, len(rows) // 2, axis=0)) / 2)
    return pd.concat([rows, halfway], ignore_index=True)


def result_facts(result, new):
    """Nothing here fits a model, so all of it follows from the saved file."""
    placed = result.predict(with_halfway_rows(new))
    return {
        "model": result.model.id,
        "method": getattr(result.estimator, "method_", None),
        "is_cut": getattr(result.estimator, "is_cut_", None),
        "explanation": result.explanation,
        "loss": float(result.loss),
        "variables": result.variables,
        "clusters": digits(result.clusters),
        "names": list(result.cluster_names),
        "words": [result.title, result.report_notes],
        "scores": _rounded(result.scores[::10]),
        "probabilities": _rounded(result.estimator.predict_proba(result.prepared.features)[::10]),
        "new_clusters": digits(placed["cluster"]),
        "new_columns": list(placed.columns),
        "new_numbers": _rounded(placed.select_dtypes("number")),
    }


def output_names(result):
    return sorted(f"{line.method} {line.name}" for line in result.catalogue().itertuples())


def _printed_keys(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*map(str, arguments), "--json"]) == 0, arguments
    answer = json.loads(output.getvalue())
    inner = {key: value[0] if value and isinstance(value, list) else value for key, value in answer.items()}
    nested = [f"{key}.{name}" for key, value in inner.items() if isinstance(value, dict) for name in value]
    return sorted([*answer, *nested])


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        file, project = Path(folder, "shapes.csv"), HERE / "auto_mixture.prism"
        inputs.shapes().to_csv(file, index=False)
        return {
            "fit": _printed_keys("fit", file),
            "fit --model mixture": _printed_keys("fit", file, "--model", "mixture"),
            "export --check": _printed_keys("export", project, "--check"),
            "predict": _printed_keys("predict", project, file),
        }


def _flags(parser, command):
    for action in parser._actions:
        if isinstance(action.choices, dict) and not action.option_strings:
            for name, inner in action.choices.items():
                yield from _flags(inner, f"{command} {name}")
        for flag in action.option_strings:
            yield f"{command} {flag}"
            yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


@cache
def surface():
    """Every public name, with its parameters if it can be called, and every flag of each command."""
    found = dict(observe.surface())
    for name in cp.__all__:
        path, thing = f"clusterprism.{name}", getattr(cp, name)
        found[path] = observe._parameters(thing) if inspect.isfunction(thing) else None
    found.update(observe._members("clusterprism.Result", cp.Result))
    return found | dict.fromkeys(_flags(make_parser(), "clusterprism"))


def _lesson_links():
    from clusterprism.lessons.controls import controls_of, to_query
    from clusterprism.ui.lessons.syllabus import LESSONS

    def values(control):
        if hasattr(control, "options"):
            return list(map(str, control.options))
        return [f"{value:g}" for value in (control.low, control.low + control.step, control.high)]

    return {
        lesson.id: {
            name: [to_query(lesson.settings())[name], values(control)]
            for name, control in controls_of(lesson.settings).items()
        }
        for lesson in LESSONS
    }


def _variables():
    from clusterprism import config

    groups = {"table": config.TableConfig, "server": config.ServerConfig, "workspace": config.WorkspaceConfig}
    return {
        name: {field: about.default for field, about in group.model_fields.items()}
        for name, group in groups.items()
    }


def _save_projects():
    facts = {}
    for name, (make, settings) in PROJECTS.items():
        result = cp.fit(make(), **settings)
        if name == "auto_rkm_mixed":
            result = result.with_arrangement(range(result.n_clusters, 0, -1))
        if "mixed" in name:
            result = result.with_names([f"Käufer {one}" for one in "ABCDEFGHIJ"[: result.n_clusters]])
        level = result.check().level.name
        result.with_title(f"The fit {name}", "Made up.").save(HERE / f"{name}.prism")
        opened = cp.load(HERE / f"{name}.prism")
        facts[name] = result_facts(opened, make(seed=1, n_rows=12)) | {
            "level": level,
            "outputs": output_names(opened),
            "runners_up": [
                [one["n_clusters"], one["method"], digits(one["labels"])]
                for one in getattr(opened.estimator, "runners_up_", [])
            ],
        }
    return facts


def _save_workspace():
    """One owner has a history, a link and a deleted project. Another has a table with no fit."""
    from clusterprism.config import WorkspaceConfig
    from clusterprism.tables import recommended_preparation
    from clusterprism.workspace.registry import Workspace
    from clusterprism.workspace.store import Store

    shutil.rmtree(HERE / "workspace", ignore_errors=True)
    store, table = Store(HERE / "workspace"), cp.read(inputs.mixed(), name="buyers")
    workspace = Workspace(WorkspaceConfig(), store)
    fitted, unfitted, deleted = map(workspace.start, (OWNER, OTHER_OWNER, OWNER))
    for project in (fitted, unfitted, deleted):
        project.table, project.preparation = table, recommended_preparation(table)
    for settings in ({}, {"method": "rkm", "n_clusters": 4}, {"model": "mixture", "n_clusters": 2}):
        fitted.add_fit(cp.fit(table, **settings))
    fitted.star(2, True)
    fitted.result = fitted.show(1).with_names(["Near", "Far", "High"]).with_title("Buyers")
    fitted.settings = {"model": "auto", "max_clusters": 6}
    workspace.save_changes()
    link = workspace.share(fitted, 2)
    workspace.delete(OWNER, deleted.id)
    store.close()
    (HERE / "workspace" / "lock").unlink(missing_ok=True)
    new = inputs.mixed(seed=1, n_rows=12)
    return {
        "ids": {"fitted": fitted.id, "unfitted": unfitted.id, "deleted": deleted.id, "link": link.token},
        **{f"fit {number}": result_facts(fitted.result_of(number), new) for number in (1, 2, 3)},
    }


def _write(name, values):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values.items()]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    _write("mixtures", {name: mixture_facts(name) for name in MIXTURES})
    _write("projects", _save_projects())
    _write("workspace", _save_workspace())
    _write("surface", surface())
    _write("json_keys", json_keys())
    _write("lessons", _lesson_links())
    _write("variables", _variables())
    by_model = {
        model: output_names(cp.load(observe.PROJECTS / f"{model}.prism")) for model in observe.MODEL_IDS
    }
    _write("outputs", by_model)
