import json
import re
import shutil

import pytest

import hopwave
from tests.support import ROOT, cli
from tests.support.files import DIAMOND, SAMPLES, edited, written
from topologies.io.loading import load_scenario
from topologies.io.schema import json_schema


def refused(*arguments):
    done = cli(*arguments, in_process=True)
    assert done.returncode == 2
    return done.stderr


def test_import_then_run_then_export(tmp_path):
    done = cli("import", SAMPLES / "meshviewer.json", "--out", "mesh.yaml", cwd=tmp_path)
    assert done.returncode == 0
    assert {"read", "kept", "dropped", "assumed"} < {
        line.split(":")[0] for line in done.stdout.splitlines()
    }
    result = hopwave.run(
        tmp_path / "mesh.yaml", mode="virtual", out=tmp_path / "run", optimum=False
    )
    assert result.status == "converged"
    links = json.loads(cli("export", tmp_path / "run", in_process=True).stdout)["links"]
    carried = sum(link["properties"]["traffic_mbps"] for link in links)
    assert carried == pytest.approx(sum(route["rate_mbps"] for route in result.routes))
    assert "the file being read" in refused(
        "export", tmp_path / "run", "--out", tmp_path / "run" / "result.json", "--force"
    )


def test_bad_input_exits_with_2(tmp_path):
    written(tmp_path, "a.yaml", edited(DIAMOND, "noise_w", "nois_w"))
    done = cli("check", "a.yaml", cwd=tmp_path)
    assert done.returncode == 2
    assert "a.yaml, line 5: radio.nois_w: unknown key" in done.stderr


def test_import_overwrites_only_when_forced_and_never_its_input(tmp_path):
    source, out = shutil.copy(SAMPLES / "netjson.json", tmp_path), written(tmp_path, "a.json", "")
    assert "already exists" in refused("import", source, "--out", out)
    assert "the file being read" in refused("import", source, "--out", source, "--force")
    cli(
        "import",
        source,
        "--out",
        out,
        "--force",
        "--protocol",
        "stdma",
        "--flows",
        1,
        in_process=True,
    )
    scenario = load_scenario(out)
    assert (scenario.protocol.name, len(scenario.flows)) == ("stdma", 1)


def test_import_without_out_prints_the_scenario_alone(tmp_path):
    done = cli("import", SAMPLES / "sites-xy.csv", in_process=True, encoding="ascii")
    assert load_scenario(written(tmp_path, "a.yaml", done.stdout)).nodes[1].id == "Café"
    assert "kept:" in done.stderr


def test_check_tells_valid_from_infeasible():
    valid = cli("check", "gradient-diamond", in_process=True)
    assert (valid.returncode, "4 nodes, 8 directed links, 2 flows" in valid.stdout) == (0, True)
    hopeless = cli("check", "gradient-diamond", "--set", "radio.processing_gain=1", in_process=True)
    assert (hopeless.returncode, "least processing gain" in hopeless.stdout) == (1, True)


def test_export_chooses_its_format_by_the_ending(tmp_path):
    cli("export", "gradient-diamond", "--out", tmp_path / "a.graphml", in_process=True)
    assert "<graphml" in (tmp_path / "a.graphml").read_text()
    assert "give --format" in refused("export", "gradient-diamond", "--out", tmp_path / "a.txt")


def test_the_schema_has_the_forms_that_the_loader_takes():
    sections = json.loads(cli("schema", in_process=True).stdout)["$defs"]
    either = [{"required": ["max_power_w"]}, {"required": ["max_power_dbm"]}]
    assert {"oneOf": either} in sections["Radio"]["allOf"]
    assert [choice["required"] for choice in sections["Radio"]["anyOf"]] == [
        ["standard"],
        ["bandwidth_mhz", "noise_w"],
        ["bandwidth_mhz", "noise_dbm"],
    ]
    assert sections["Node"]["properties"]["id"]["type"] == ["string", "number"]
    assert sections["Gain"]["properties"].keys() == {"from", "to", "gain", "gain_db", "band"}


def test_the_manual_names_every_key_and_its_example_loads(tmp_path):
    page = (ROOT / "docs" / "scenario.md").read_text(encoding="utf-8")
    schema = json_schema()
    keys = {
        key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())
    }
    assert {key for key in keys if f"`{key}`" not in page} == set()
    example = re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]
    assert len(load_scenario(written(tmp_path, "a.yaml", example)).events) == 4


def test_the_import_manuals_python_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "import.md").read_text(encoding="utf-8")
    shutil.copy(SAMPLES / "meshviewer.json", tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert load_scenario("mesh.yaml").protocol.name == "stdma"
