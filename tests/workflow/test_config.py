import json
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from shared_files import ROOT
from tailscan import combine
from tailscan.cli import main
from tailscan.errors import UserError
from tailscan.pipeline.config import load_config, merged, resolve, schema
from tailscan.pipeline.resources import memory
from tailscan.stats.methods import METHODS, Harmonic

MINIMAL = {"studies": {"my_trait": {"sumstats": "my_trait.tsv.gz", "build": "GRCh37"}}}


def settings(**changes):
    return resolve(merged(MINIMAL, changes), Path("/base"))[1]["my_trait"]


def test_init_writes_every_key_with_its_default(tmp_path):
    path = tmp_path / "config.yaml"
    assert main(["init", str(path)]) == 0
    assert main(["init", str(path)]) == 1
    written = load_config(path)
    assert resolve(merged(written, MINIMAL), Path("/base")) == resolve(MINIMAL, Path("/base"))
    for key, value in settings().items():
        shown = (written | written["studies"]["my_trait"])[key]
        assert not isinstance(value, dict) or shown.keys() == value.keys()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"metods": []}, "unknown key 'metods'. Did you mean 'methods'"),
        ({"regions": {"upstrem": 5}}, "'regions.upstrem'. Did you mean 'upstream'"),
        ({"studies": {"b": {"sumstat": "x"}}}, "Did you mean 'sumstats'"),
        ({"fdr": 0.1}, "belongs under correction"),
        ({"columns": {"pval": "P"}}, "columns: 'pval' is not one of"),
        ({"correction": {"fdr": 5}}, "correction.fdr: 5"),
        ({"correction": {"fdr": float("nan")}}, "correction.fdr"),
        ({"methods": ["cauchi"]}, "did you mean 'cauchy'"),
        ({"methods": ["box_cox:9"]}, "between 0.25 and 4"),
        ({"methods": ["minp", "minp"]}, "listed twice"),
        ({"methods": ["fisher"], "weights": {"scheme": "maf"}}, "takes no weights"),
        ({"weights": {"column": "W"}}, "go together"),
        ({"studies": {"b": {"sumstats": "x"}}}, "study b: the build is never assumed"),
        ({"studies": {"b": {"sumstats": "x", "build": "GRCm39"}}}, "no bundled genes"),
        ({"studies": {"../b": {"sumstats": "x"}}}, "names a folder"),
        ({"qc": {"exclude": "6:9-1"}}, "cannot read the region"),
        ({"genes": "https://me:secret@example.org/a"}, "holds a login"),
        ({"version": 2}, "Upgrade"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(UserError, match=re.escape(message)):
        settings(**changes)


def test_yaml_as_people_write_it(tmp_path):
    path = tmp_path / "c.yaml"
    text = "build: 38\nqc:\ncorrection: {fdr: 1e-2}\nregions: {upstream: 1e4}\nmethods: minp\n"
    path.write_text(text + "studies:\n  007: {sumstats: a, correction: {alpha: 0.1}}\n", "utf-16")
    study = resolve(load_config(path), tmp_path)[1]["007"]
    assert (study["build"], study["regions"]["upstream"]) == ("GRCh38", 10_000)
    assert study["correction"] == {"alpha": 0.1, "fdr": 0.01, "procedure": "bh"}
    path.write_text(text + "build: 37\n")
    with pytest.raises(UserError, match=r"line 6.*build appears twice"):
        load_config(path)


def test_a_config_may_be_json(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(MINIMAL, indent="\t"))
    assert load_config(tmp_path / "c.json") == MINIMAL


def test_a_resolved_config_resolves_to_itself():
    study = settings(methods=["box_cox:0.5", "log_gamma:shape=2"])
    assert [spec["label"] for spec in study["methods"]] == ["box_cox_0.5", "log_gamma_shape2"]
    assert settings(studies={"my_trait": study}) == study


def test_one_definition_adds_a_method_everywhere():
    @dataclass(frozen=True)
    class Twin(Harmonic):
        name = "twin"

    try:
        assert settings(methods=["twin"])["methods"] == [{"name": "twin", "label": "twin"}]
        assert combine([0.1, 0.1], "twin").pvalue == pytest.approx(0.11472219)
    finally:
        del METHODS["twin"]


def test_column_roles_in_the_schema_are_those_of_the_reader():
    roles = yaml.safe_load((ROOT / "scripts/tailscan/sumstats/reading/layouts.yaml").read_text())[
        "roles"
    ]
    assert set(schema()["properties"]["columns"]["propertyNames"]["enum"]) == set(roles)


def test_the_conda_environment_is_in_step_with_the_lock():
    lock, dev = (
        (ROOT / "envs" / n).read_text().splitlines()
        for n in ("requirements.txt", "requirements-dev.txt")
    )
    pins = yaml.safe_load((ROOT / "envs" / "tailscan.yaml").read_text())["dependencies"][-1]["pip"]
    assert set(pins) <= set(lock) <= set(dev)
    assert {"numpy", "scipy", "pyarrow", "statsmodels"} <= {pin.split("==")[0] for pin in pins}


def test_resources_grow_with_input_and_retries(tmp_path):
    (tmp_path / "a").write_bytes(bytes(2_000_000))
    sized = memory(100, per_input_mb=10)
    assert [sized(None, [tmp_path], 1), sized(None, [tmp_path / "a"], 2), sized(None, [], 1)] == [
        120,
        240,
        100,
    ]


def test_qc_command_fails_only_on_an_unreadable_file(tmp_path, capsys):
    path = tmp_path / "hits.txt"
    path.write_text("CHR POS P\n" + "".join(f"1 {i} 1e-9\n" for i in range(1, 30)))
    assert main(["qc", str(path), "--build", "hg38"]) == 0
    assert "top hits" in json.loads(capsys.readouterr().out)["warnings"][0]
    assert main(["qc", str(tmp_path / "none"), "--build", "hg38"]) == 1
    assert "does not exist" in capsys.readouterr().err


def test_one_label_saved_in_three_ways_is_one_group(tmp_path, capsys):
    (tmp_path / "t").write_bytes(b"group,p\ncaf\xc3\xa9,0.1\ncafe\xcc\x81,0.1\ncaf\xe9,0.1\n")
    assert main(["combine", str(tmp_path / "t")]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("caf\xe9\t3\t")


def test_combine_command(tmp_path, capsys):
    path = tmp_path / "t.csv"
    path.write_text("site;p\nNA;0,1\n=1+1;1e-500\nNA;0,1\nx;NA\n")
    command = ["combine", str(path), "--group", "site", "--method", "harmonic"]
    assert main(command) == 1
    assert "line 5: p is missing" in capsys.readouterr().err
    assert main([*command, "--omit-missing"]) == 0
    rows = [line.split("\t") for line in capsys.readouterr().out.splitlines()[1:3]]
    assert [(row[0], row[3]) for row in rows] == [("'=1+1", "1e-500"), ("NA", "0.1147222")]
