"""Install beside the live version, check, and only then switch."""

from __future__ import annotations

import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from . import page, service
from . import release as releases
from .device import COMPLETE, Refusal, free_bytes
from .options import choose_words, keep_profile_private
from .store import Store

_WHY = "`journalctl -u mupilot` on the device says why"


def say(text: str) -> None:
    with suppress(OSError):  # the connection has gone, and the work should end well regardless
        print(text, file=sys.stderr, flush=True)


def install(store: Store, bundle: ZipFile, manifest: dict[str, Any], as_service: bool) -> None:
    runtime = store.runtime(manifest["runtime"])
    store.prune(spared=runtime)
    try:
        if not (runtime / COMPLETE).exists():
            _add_runtime(store, runtime, bundle, manifest)
        release = store.add_release(runtime)
        data = service.state_folder() if as_service else store.folder / "data"
        words = choose_words(release, bundle, manifest, store.current, data)
        releases.fill(release, bundle, words)
        account = service.prepare_account(runtime) if as_service else {}
        keep_profile_private(release, account.get("group"))
        say("Compiling the kernels and running the self-test...")
        releases.check_self_test(release, account)
        if as_service or words:
            say(f"Checking the options: {shlex.join(words) or 'none, so a Cyton and no output'}")
            say(releases.check_options(release, account))
            for problem in releases.check_devices(release, account):
                say(f"mupilot: warning: {problem}")
        say("Measuring the latency...")
        say(releases.check_latency(release, account, manifest["budget_ms"]))
        _go_live(store, release, as_service, account)
    finally:
        store.prune(spared=runtime)  # another try need not send it again


def roll_back(store: Store, as_service: bool) -> None:
    release = store.previous
    if release is None:
        raise Refusal(f"{store.folder} holds no earlier version: flash the model that you want")
    account = service.prepare_account(release / "runtime") if as_service else {}
    say("Running the earlier version's self-test...")
    releases.check_self_test(release, account)
    _go_live(store, release, as_service, account)


def _add_runtime(store: Store, runtime: Path, bundle: ZipFile, manifest: dict[str, Any]) -> None:
    wheels = [name for name in bundle.namelist() if name.endswith(".whl")]
    if not wheels:
        raise Refusal("the runtime that this model was sent for has gone: flash again")
    free = free_bytes(runtime)
    needed = manifest["installed_bytes"]
    if free < needed:
        raise Refusal(
            f"the device has {free >> 20} MB free and needs {needed >> 20} MB: delete some files"
        )
    say("Unpacking the runtime...")
    store.add_runtime(runtime, (bundle.read(name) for name in wheels))


def _go_live(store: Store, release: Path, as_service: bool, account: dict[str, Any]) -> None:
    address = page.announcement(releases.words_of(release), account)
    with _uninterrupted():
        if as_service:
            outcome = _switch_service(store, release)
        else:
            store.switch(release)
            outcome = f"Start it with {shlex.quote(str(store.folder / 'current' / 'start'))}"
        say(f"Version {release.name} is live. {outcome}")
        if address:
            say(address)


def _switch_service(store: Store, release: Path) -> str:
    old = store.current
    was_running = service.is_running()
    link = store.folder / "current"
    try:
        service.register(release, link)
        store.switch(release)
        if service.restart():
            return "The service is running, disarmed."
        if was_running:
            raise Refusal(
                f"the new version did not start where the old one ran: {_WHY}. If it is for other "
                "hardware, run `sudo systemctl stop mupilot` there and flash again"
            )
    except (Refusal, OSError):
        store.point_at(old)
        if old:
            with suppress(Refusal, OSError):  # the first failure is the one to report
                service.register(old, link)
            if not service.is_running():
                service.restart()
        raise
    return f"The service has not started yet, and keeps trying: is the board on? {_WHY}."


@contextmanager
def _uninterrupted() -> Iterator[None]:
    signals = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, signal.SIG_IGN) for number in signals]
    try:
        yield
    finally:
        for number, handler in zip(signals, handlers, strict=True):
            signal.signal(number, handler)
