"""`python -m tools.mutants` plants one bug at a time in a copy, and sees whether a test fails.

Only the tests of a bug's own field are run, the nearest first. So a survivor may yet be caught by
the whole suite, and the share that is printed is a lower bound.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

from tools.mutations import Mutant, drawn, planted

ROOT = Path(__file__).parent.parent
WANTED = 0.9
_PROPELLERS = "models/propeller models/panels models/unsteady models/design analysis/propeller"
_TANK = "models/fits models/ship models/vehicle analysis/fits analysis/tank analysis/uncertainty"
_RECORDS = "models/signals ingest/reduction ingest/runs ingest/test_rigs.py ingest/test_cases.py"
# By a word in the source's path, the tests that stand for its field.
_FIELDS = {
    "dynamic": "models/dynamic ingest/dynamic analysis/dynamic dynamic",
    "sailing": "models/sailing analysis/sailing",
    "surrogate": "models/surrogates analysis/surrogate",
    "convergence.py": "ingest/formats/solvers",
    **dict.fromkeys(("propeller/", "panels", "unsteady", "design"), _PROPELLERS),
    **dict.fromkeys(("signals", "ingest"), f"{_RECORDS} analysis/uncertainty analysis/engine"),
    **dict.fromkeys(("export", "engine"), "analysis/engine"),
    "": f"models/test_*.py {_TANK} ingest/reduction",
}
_SECONDS = 400


def tests_for(path: str) -> list[str]:
    """Test files: those that import the module, those beside its mirror, then its field's."""
    field = next(folders for word, folders in _FIELDS.items() if word in path)
    places = [place for pattern in field.split() for place in (ROOT / "tests").glob(pattern)]
    files = [f for p in places for f in ([p] if p.is_file() else sorted(p.rglob("test_*.py")))]
    module = path.removesuffix(".py").replace("/", ".")
    mirror = ROOT / "tests" / Path(path).parent.relative_to("towlab")

    def distance(file: Path) -> tuple[bool, ...]:
        text = file.read_text(encoding="utf-8")
        return module not in text, Path(path).stem not in text, not file.is_relative_to(mirror)

    return [str(file.relative_to(ROOT)) for file in sorted(files, key=distance)]


def failing_test(mutant: Mutant, copy: Path) -> str | None:
    """The first test that fails with the bug. It must pass without, or it proves nothing."""
    target = copy / mutant.path
    target.write_bytes(mutant.applied((ROOT / mutant.path).read_bytes()))
    try:
        output = _pytest(tests_for(mutant.path), copy).stdout
    except subprocess.TimeoutExpired:
        return None
    finally:
        shutil.copy2(ROOT / mutant.path, target)
    failed = re.search(r"^(?:FAILED|ERROR) (\S+?(?:\[.*?\])?)(?: - |$)", output, re.MULTILINE)
    if failed and _pytest([failed[1]], copy).returncode:
        raise RuntimeError(f"{failed[1]} also fails without a bug")
    return failed[1] if failed else None


def _pytest(tests: list[str], copy: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "pytest", "-x", "-q", *tests]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    return subprocess.run(
        command, cwd=copy, env=environment, capture_output=True, text=True, timeout=_SECONDS
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=60, help="how many to draw")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--planted", action="store_true", help="those of planted_bugs.toml")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many at a time")
    options = parser.parse_args()
    mutants = planted(ROOT) if options.planted else drawn(ROOT, options.count, options.seed)
    os.environ.setdefault("TOWLAB_FIELD_DATA", str(ROOT.parent / "shared" / "field"))
    copies: SimpleQueue[Path] = SimpleQueue()

    def tried(mutant: Mutant) -> bool:
        test = failing_test(mutant, copy := copies.get())
        copies.put(copy)
        print(f"{mutant.path} {mutant.label}\n    {test or 'SURVIVED'}", flush=True)
        return bool(test)

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.jobs) as pool:
        for job in range(options.jobs):
            left_out = shutil.ignore_patterns(".*", "site")
            copies.put(shutil.copytree(ROOT, Path(folder) / str(job), ignore=left_out))
        caught = sum(pool.map(tried, mutants))
    print(f"{caught} of {len(mutants)} were caught.")
    sys.exit(caught < (1 if options.planted else WANTED) * len(mutants))


if __name__ == "__main__":
    main()
