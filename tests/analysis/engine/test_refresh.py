import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.records import TOWLAB, edit, ingested
from towlab import TowlabError, TowlabWarning
from towlab.cli.app import build_app
from towlab.sql.locks import lock_name

pytestmark = pytest.mark.slow


def invoke(lab, *arguments, **options):
    return CliRunner().invoke(build_app(), ["--db", str(lab.path), *arguments], **options)


def states(lab):
    return {status.name: status.state for status in lab.status()}


def retare(lab, tmp_path, old=1, new=2):
    edit(tmp_path / "hull" / "series.toml", f"resistance = {old}", f"resistance = {new}")
    ingested(lab, tmp_path / "hull")


def test_analyses_run_in_dependency_order_and_can_be_queried(lab, chain):
    assert chain.ran[-1] == "both"
    assert lab.sql('FROM result."both/total"').item() == 100
    assert lab.refresh().ran == []
    assert "SHA-256" in str(lab.trace("both"))


def test_a_changed_tare_reruns_exactly_its_dependants(lab, chain, tmp_path):
    retare(lab, tmp_path)
    assert states(lab) == {"a": "stale", "b": "current", "both": "stale"}
    with pytest.warns(TowlabWarning, match='input "a" is stale'):
        assert lab.result("both").item() == 100
    report = lab.refresh()
    assert (report.ran, report.current) == (["a", "both"], ["b"])
    assert lab.diff("both")["old", "new", "change"].row(0) == (100, 98, -2)
    assert lab.result("both", number=1).item() == 100


def test_a_result_is_stale_once_a_number_in_a_file_has_changed(lab, chain, tmp_path):
    """The file keeps its name, size and date: only its hash tells."""
    file = tmp_path / "hull" / "a.csv"
    before = file.stat()
    edit(file, "41", "42")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    ingested(lab, file.parent)
    assert states(lab) == {"a": "stale", "b": "current", "both": "stale"}


def test_a_description_makes_nothing_stale(lab, chain, tmp_path):
    edit(tmp_path / "hull" / "series.toml", "[model]", 'description = "bare hull"\n[model]')
    ingested(lab, tmp_path / "hull")
    edit(tmp_path / "a.toml", "kind", 'description = "sum"\nkind')
    assert lab.refresh().ran == []


def test_a_review_makes_dependants_stale_until_it_is_undone(lab, chain):
    lab.exclude("other", 1, "wave")
    assert states(lab) == {"a": "current", "b": "stale", "both": "stale"}
    lab.undo(1)
    assert set(states(lab).values()) == {"current"}


def test_status_says_whether_the_file_or_the_method_changed(lab, chain, tmp_path, plugin):
    edit(tmp_path / "a.toml", "kind", "seed = 4\nkind")
    assert {status.name: status.reasons for status in lab.status()}["a"] == (
        "its file changed: seed",
    )
    assert lab.refresh().ran == ["a", "both"]
    assert lab.stored_result("a").seed == 4
    type(plugin).version = 2
    assert all("from version 1 to 2" in status.reasons[0] for status in lab.status())


def test_a_failure_stops_only_its_dependants_and_keeps_the_last_result(lab, chain, tmp_path, total):
    total("a", "hull", extra="most = 1")
    total("b", "other", extra="seed = 1")
    report = lab.refresh()
    assert (report.ran, report.failed) == (["b"], ["a", "both"])
    assert states(lab) == {"a": "failed", "b": "current", "both": "stale"}
    with pytest.warns(TowlabWarning, match="too large"):
        assert lab.result("a").item() == 50
    total("a", "hull")
    assert lab.refresh().ran == ["both"]


def test_a_cycle_is_refused(lab, chain, total):
    report = lab.analyze(total("a", "both"))
    assert "cycle" in report.errors["a"]
    assert lab.sql("SELECT inputs FROM analyses WHERE name = 'a'").item() == '["hull"]'


def test_wrong_inputs_and_names_are_explained(lab, chain, total):
    report = lab.analyze(total("c", "hul"), total("hull", "a"), total("d", "a", extra="mots = 2"))
    errors = " ".join(report.errors.values())
    for told in ('Did you mean "hull"?', "taken by a series", 'Did you mean "most"?'):
        assert told in errors


def test_an_input_that_changes_during_the_run_is_not_missed(lab, chain, tmp_path, plugin):
    plugin.meanwhile.append(lambda: retare(lab, tmp_path))
    assert lab.refresh("a", force=True).ran == ["a"]
    assert lab.result("a").item() == 48


def test_overlapping_refreshes_compute_each_result_once(lab, chain, tmp_path):
    retare(lab, tmp_path)
    command = [*TOWLAB, "refresh", "--json", "--db", lab.path]
    both = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    outcomes = [json.loads(process.communicate(timeout=300)[0]) for process in both]
    assert [process.returncode for process in both] == [0, 0]
    assert sorted(outcomes[0]["ran"] + outcomes[1]["ran"]) == ["a", "both"]
    quiet = invoke(lab, "refresh")
    assert (quiet.exit_code, quiet.stdout, quiet.stderr) == (0, "", "")


def test_remove_names_the_dependants_and_asks(lab, chain):
    with pytest.raises(TowlabError, match="a, both"):
        lab.remove("hull")
    declined = invoke(lab, "remove", "hull", input="")
    assert declined.exit_code == 1
    assert "a, both" in declined.stderr
    assert invoke(lab, "remove", "hull", input="y\n").exit_code == 0
    assert lab.refresh().failed == ["a", "both"]
    lab.remove("other", with_dependants=True)
    assert list(states(lab)) == ["a"]
    assert lab.sql("SELECT count(*) FROM _store.samples").item() == 0
    assert lab.check() == []


def test_the_nightly_script_ingests_refreshes_and_backs_up(lab, chain, tmp_path):
    edit(tmp_path / "hull" / "series.toml", "resistance = 1", "resistance = 3")
    script = Path(__file__).parents[3] / "docs" / "scripts" / "nightly.py"
    (tmp_path / "backups").mkdir()
    (tmp_path / "backups" / "lab-20000101-000000.duckdb").touch()
    command = [
        sys.executable,
        script,
        lab.path,
        tmp_path / "hull",
        "--backups",
        tmp_path / "backups",
    ]
    done = subprocess.run([*command, "--keep", "1"], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout.split()) == (0, ["Recomputed:", "a,", "both"]), done.stderr
    (backup,) = (tmp_path / "backups").iterdir()
    assert type(lab)(backup).result("both").item() == 96


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_the_cron_script_is_silent_unless_something_fails(lab, chain, tmp_path, monkeypatch):
    monkeypatch.setenv("TOWLAB", str(Path(sys.executable).with_name("towlab")))
    script = Path(__file__).parents[3] / "docs" / "scripts" / "refresh.sh"
    command = ["sh", script, lab.path, tmp_path / "hull"]
    assert subprocess.run(command, capture_output=True, check=True, timeout=300).stdout == b""
    (tmp_path / "hull" / "b.csv").write_text("Speed [m/s],Drag [N]\n1,x\n")
    failed = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert failed.returncode == 1
    assert "b.csv" in failed.stdout


def test_a_name_is_claimed_by_one_process_at_a_time(lab, chain, total, monkeypatch):
    monkeypatch.setenv("TOWLAB_LOCK_SECONDS", "0.01")
    with lock_name(lab._database, " registration"), pytest.raises(TowlabError, match="is held by"):
        lab.analyze(total("new", "hull"))
