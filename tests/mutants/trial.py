"""A pytest plug-in that collects the tests once, and tries each mutant in a fork of itself.

`mutmut run` starts pytest afresh for each mutant, which takes far longer than these tests do. It
also gives a mutant that hangs several times as long as all its tests took, compiling included.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections import defaultdict
from itertools import zip_longest

import pytest

# A test has hung once it takes so many times as long as it did, and some seconds more.
HUNG_FACTOR = 3
SPARE_PROCESSOR_S = 1.0
SPARE_CLOCK_S = 8.0


class Trial:
    def __init__(self, mutants):
        self.mutants = mutants
        self.survivors = []
        self.hung = 0
        self._tests_of = defaultdict(list)  # by module and function name
        self._seconds = {}  # each test's, by the processor and by the clock
        self._to_parent = None  # in a fork, the pipe that names each test as it begins
        self._plugins = None

    @pytest.hookimpl(trylast=True)
    def pytest_configure(self, config):
        """Any failing example will do, so none is shrunk."""
        from hypothesis import Phase, settings  # pytest must be the first to import it

        self._plugins = config.pluginmanager
        phases = [Phase.explicit, Phase.generate]
        settings.register_profile("unshrunk", settings.default, phases=phases)
        settings.load_profile("unshrunk")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if (
            self._to_parent
            and call.excinfo
            and not call.excinfo.errisinstance(pytest.skip.Exception)
        ):
            os._exit(1)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            return True
        for test, following in zip_longest(session.items, session.items[1:]):
            self._survey(test, following)
        if session.testsfailed:
            return True
        gc.freeze()
        unchanged = {mutant._replace(source=mutant.original) for mutant in self.mutants}
        if failed := self._first_to_fail(unchanged, session.items):
            pytest.exit(f"{failed.nodeid} fails in a fork with no mutant", 1)
        for tests in self._tests_of.values():
            tests.sort(key=self._seconds.get)
        for mutant in self.mutants:
            tests = self._tests_of[mutant.module, mutant.name]
            if failed := self._first_to_fail([mutant], tests):
                tests.remove(failed)
                tests.insert(0, failed)  # it is the likeliest to notice the next change too
            else:
                self.survivors.append(mutant)
                print(f"Survived: {mutant}", flush=True)
        return True

    def _survey(self, test, following):
        """Run a test as it is, to see what it calls and how long it takes."""
        called = set()

        def note(frame, _event, _argument):
            called.add((frame.f_globals.get("__name__"), frame.f_code.co_qualname))

        processor_s = time.process_time()
        clock_s = time.monotonic()
        threading.settrace(note)
        sys.settrace(note)
        test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
        sys.settrace(None)
        threading.settrace(None)
        self._seconds[test] = (time.process_time() - processor_s, time.monotonic() - clock_s)
        for function in called:
            self._tests_of[function].append(test)

    def _first_to_fail(self, mutants, tests):
        """A test that hangs or crashes has failed too."""
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            self._to_parent = writing
            self._run_and_exit(mutants, tests)
        os.close(writing)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        begun = len(os.read(reading, len(tests)))
        os.close(reading)
        if status == 0:
            return None
        if not begun:
            pytest.exit(f"could not apply {', '.join(map(str, mutants))}", 1)
        if -status in (signal.SIGPROF, signal.SIGALRM):
            self.hung += 1
        return tests[begun - 1]

    def _run_and_exit(self, mutants, tests):
        try:
            self._plugins.unregister(name="terminalreporter")
            for mutant in mutants:
                mutant.apply()
            for test, following in zip_longest(tests, tests[1:]):
                os.write(self._to_parent, b".")
                processor_s, clock_s = self._seconds[test]
                signal.setitimer(signal.ITIMER_PROF, HUNG_FACTOR * processor_s + SPARE_PROCESSOR_S)
                signal.setitimer(signal.ITIMER_REAL, HUNG_FACTOR * clock_s + SPARE_CLOCK_S)
                test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
            os._exit(0)
        finally:
            os._exit(1)
