"""`python -m tools.survey SOURCE... -- TEST...` lists the one-line bugs that these tests miss.

Each bug of `tools.mutations` in these files or folders is planted in a forked process, which runs
only the tests that reach its line. So a bug takes a fraction of a second. It needs Linux or macOS.

It cannot plant a bug in a default argument or in a constant that another module has imported, and
a cached function hides its lines from all tests but the first. It hangs if a test module computes
with polars when it is imported, because polars' threads do not survive a fork.
"""

import argparse
import ast
import contextlib
import gc
import importlib
import os
import pickle
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from tools.mutations import Mutant, mutants_in

ROOT = Path(__file__).parent.parent
Line = tuple[str, int]


@dataclass
class Baseline:
    """What the tests do without a bug."""

    lines: dict[str, set[Line]] = field(default_factory=lambda: defaultdict(set))
    seconds: dict[str, float] = field(default_factory=dict)
    """Both by test and by fixture."""
    failed: list[str] = field(default_factory=list)
    modules: list[str] = field(default_factory=list)
    kernels: list[tuple[str, str, Any]] = field(default_factory=list)
    """The module, name and signature of each compiled function that was called."""


def forked(work: Callable[[], Any], seconds: float) -> Any:
    """The result of work in a child process. None if it dies or overruns its CPU time."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            signal.alarm(int(10 * seconds))
            with os.fdopen(writer, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else None


def failures(tests: list[pytest.Item]) -> Iterator[str | None]:
    for test, following in zip(tests, [*tests[1:], None], strict=True):
        test.repr_failure = lambda *_, **__: ""  # type: ignore[method-assign]  # it is slow
        reports = runtestprotocol(test, log=False, nextitem=following)
        yield test.nodeid if any(report.failed for report in reports) else None


def plant(mutant: Mutant) -> None:
    """Swap the code of the functions that the bug changes, or set its constant again."""
    path = ROOT / mutant.path
    source = path.read_bytes()
    changed = mutant.applied(source)
    if constant := _assignment(mutant, changed):
        names = vars(sys.modules[mutant.path.removesuffix(".py").replace("/", ".")])
        exec(compile(ast.Module([constant], []), path, "exec"), names)
        return
    old, new = (_codes(compile(text, str(path), "exec")) for text in (source, changed))
    swaps = {was: now for was, now in zip(old, new, strict=True) if was != now}
    for function in _FUNCTIONS[str(path)]:
        function.__code__ = swaps.get(function.__code__, function.__code__)


_FUNCTIONS: dict[str, list[FunctionType]] = defaultdict(list)


def _codes(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _codes(inner)


def _assignment(mutant: Mutant, source: bytes) -> ast.stmt | None:
    line = source[: mutant.start].count(b"\n") + 1
    statement = [node for node in ast.parse(source).body if node.lineno <= line][-1]
    return statement if isinstance(statement, ast.Assign | ast.AnnAssign) else None


class Survey:
    """A pytest plugin that takes the place of the usual run."""

    def __init__(self, mutants: list[Mutant], memory: Path | None) -> None:
        self.mutants, self.memory = mutants, memory
        self.baseline = Baseline()
        self.reached: set[Line] = set()
        self.files = {str(ROOT / mutant.path) for mutant in mutants}
        self.report: list[str] = []

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> Generator[None, Any, Any]:
        outer, self.reached, start = self.reached, set(), time.process_time()
        try:
            return (yield)
        finally:
            name = f"{fixturedef.baseid}:{fixturedef.argname}"
            self.baseline.lines[name] |= self.reached
            self.baseline.seconds[name] = time.process_time() - start
            self.reached = outer

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed or not session.items:
            return True
        self.baseline = forked(lambda: self._traced(session.items), 600)
        self.report += [f"FAILS WITHOUT A BUG: {name}" for name in self.baseline.failed]
        self._warm_up()
        tests = [test for test in session.items if test.nodeid not in self.baseline.failed]
        reach = {
            test: set().union(*(self.baseline.lines[name] for name in _parts(test)))
            for test in sorted(tests, key=self._seconds)
        }
        known = set(self.memory.read_text("utf-8").splitlines() if self.memory else ())
        caught: Counter[str] = Counter()
        last = None
        for mutant in self.mutants:
            key = f"{mutant.path} {mutant.label.partition(': ')[2]}"
            source = (ROOT / mutant.path).read_bytes()
            key += f" {source.splitlines()[_lines(mutant, source)[0] - 1].strip()!r}"
            if key not in known:
                near = sorted(_reaching(mutant, source, reach), key=lambda t: t.nodeid != last)
                found = self._catcher(mutant, near) if near else ""
                if not found:
                    verdict = "survives " if near else "unreached"
                    self.report.append(f"{verdict} {mutant.path} {mutant.label[:200]}")
                    continue
                last = found
                if self.memory:
                    with self.memory.open("a", encoding="utf-8") as file:
                        print(key, file=file)
            caught[mutant.path] += 1
        counts = Counter(mutant.path for mutant in self.mutants)
        self.report += [
            f"{caught[path]} of {count} caught: {path}" for path, count in counts.items()
        ]
        self.report.append(f"{caught.total()} of {counts.total()} caught in all")
        return True

    def _catcher(self, mutant: Mutant, tests: list[pytest.Item]) -> str:
        def first_failure() -> str:
            gc.disable()
            plant(mutant)
            return next(filter(None, failures(tests)), "")

        found = forked(first_failure, 3 + 3 * sum(map(self._seconds, tests)))
        return "a crash or an endless loop" if found is None else str(found)

    def _seconds(self, test: pytest.Item) -> float:
        return sum(self.baseline.seconds.get(name, 0) for name in _parts(test))

    def _traced(self, tests: list[pytest.Item]) -> Baseline:
        def trace(frame: FrameType, event: str, _: object) -> Any:
            if frame.f_code.co_filename not in self.files:
                return None
            self.reached.add((frame.f_code.co_filename, frame.f_lineno))
            return trace

        threading.settrace(trace)
        sys.settrace(trace)
        start = time.process_time()
        for test, failure in zip(tests, failures(tests), strict=True):
            self.baseline.failed += [failure] if failure else []
            self.baseline.lines[test.nodeid], self.reached = self.reached, set()
            self.baseline.seconds[test.nodeid] = time.process_time() - start
            start = time.process_time()
        sys.settrace(None)
        self.baseline.modules = list(sys.modules)
        for module in filter(lambda name: name.endswith("panels.kernels"), sys.modules):
            for name, kernel in vars(sys.modules[module]).items():
                signatures = getattr(kernel, "signatures", ())
                self.baseline.kernels += [(module, name, one) for one in signatures]
        return self.baseline

    def _warm_up(self) -> None:
        """Do once what each child would do again. Nothing here may start polars' threads."""
        for module in self.baseline.modules:
            with contextlib.suppress(Exception):  # such as a module that a test made
                importlib.import_module(module)
        for module, name, signature in self.baseline.kernels:
            getattr(sys.modules[module], name).compile(signature)
        if "pint" in sys.modules:
            importlib.import_module("towlab.schemas.units")._registry()
        for thing in gc.get_objects():
            if type(thing) is FunctionType:
                _FUNCTIONS[thing.__code__.co_filename].append(thing)
        gc.freeze()


def _parts(test: Any) -> list[str]:
    definitions = test._fixtureinfo.name2fixturedefs.values()
    return [test.nodeid, *(f"{one[-1].baseid}:{one[-1].argname}" for one in definitions)]


def _lines(mutant: Mutant, source: bytes) -> range:
    return range(source[: mutant.start].count(b"\n") + 1, source[: mutant.end].count(b"\n") + 2)


def _reaching(
    mutant: Mutant, source: bytes, reach: dict[pytest.Item, set[Line]]
) -> list[pytest.Item]:
    path = str(ROOT / mutant.path)
    if _assignment(mutant, source):
        return [test for test, lines in reach.items() if any(file == path for file, _ in lines)]
    wanted = {(path, line) for line in _lines(mutant, source)}
    return [test for test, lines in reach.items() if lines & wanted]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", type=Path)
    parser.add_argument("--slow", action="store_true", help="use the slow tests too")
    parser.add_argument("--memory", type=Path, help="a file of caught bugs, which are passed over")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options = parser.parse_args(sys.argv[1:split])
    paths = [p for one in options.sources for p in sorted(one.rglob("*.py")) or [one]]
    mutants = [m for path in paths for m in mutants_in(path.as_posix(), path.read_bytes())]
    if [path.name for path in paths] == ["kernels.py"]:
        os.environ["NUMBA_DISABLE_JIT"] = "1"  # compiled code cannot be swapped
    if options.memory:
        options.memory.touch()
    survey = Survey(mutants, options.memory)
    marks = "not browser" if options.slow else "not (slow or field or browser)"
    flags = ["-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-m", marks]
    pytest.main([*flags, *sys.argv[split + 1 :]], plugins=[survey])
    print(*survey.report, sep="\n")


if __name__ == "__main__":
    main()
