"""Many sessions in one call."""

import re

import pandas as pd
import pytest

import kappa

QUICK = {"models": "none", "order": 2}


def test_a_study_keeps_its_facts_and_outlasts_a_bad_file(example, tmp_path):
    paths = [tmp_path / name for name in ("1.1.csv", "1.10.csv", "bad.csv")]
    for path, text in zip(paths, [example.read_text()] * 2 + ["unit,time\na,soon\n"], strict=True):
        path.write_text(text)
    facts = pd.DataFrame({"session": ["1.1", "1.10"], "animal": ["01", "1"], "day": [3, None]}).set_index("session")
    with pytest.warns(kappa.KappaWarning) as caught:
        result = kappa.analyze(paths, facts=facts, out=tmp_path / "out", stop=20, **QUICK)
    said = " ".join(str(warning.message) for warning in caught)
    assert "no results for the session bad" in said and "one number" in said

    for opened in (result, kappa.open(tmp_path / "out")):
        assert opened.session_facts.fillna("").to_numpy().tolist() == [["01", "3"], ["1", ""]]
        assert list(opened.population.join(opened.session_facts, on="session")["animal"]) == ["01", "1"]
    assert result.select("1.10").session_facts.loc["1.10", "animal"] == "1"
    assert "By animal" in result.report.path.read_text()
    assert "<h1>1.1</h1>" in result.select("1.1").report.path.read_text()
    with pytest.raises(kappa.InputError, match="bad.csv, line 2"):
        kappa.analyze([paths[2], tmp_path / "missing.csv"])


def test_each_region_of_spikes_in_memory(seconds):
    units = pd.DataFrame({"unit": list(seconds), "spike_times": list(seconds.values())})
    result = kappa.analyze(units.assign(brain_area=["CA1", "V1", "V1", "CA1", "V1"]), each="region", **QUICK)
    members = result.units.groupby("session")["unit"].agg(list).to_dict()
    assert members == {"spikes-CA1": ["3", "11"], "spikes-V1": ["4", "10", "25"]}


def test_the_documented_recipes_keep_numeric_names_apart(example, seconds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["01", "1", "1.1", "1.10"]
    for name in names:
        kappa.analyze(seconds, session=name, out="out", models="none")
    recipes = re.findall(r"```python\n(.*?)```", (example.parents[1] / "docs/queries.md").read_text(), re.DOTALL)
    by_pandas, by_polars = {}, {}
    exec(recipes[0].replace(", filters=wanted", ""), by_pandas)
    exec(recipes[1], by_polars)
    assert sorted(set(by_pandas["triplets"]["session"])) == names
    assert sorted(set(by_polars["triplets"].collect()["session"])) == names
