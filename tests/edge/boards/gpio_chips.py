"""A stand-in for gpiod's C extension, after the interface that its _ext.pyi declares."""

from pathlib import Path
from types import SimpleNamespace

import pytest

LINES = 54


def plug_in_chips(monkeypatch, levels):
    """Each file is a chip, with its text for a label. `levels` has each pin's, or None if dead."""
    gpiod = pytest.importorskip("gpiod")
    extension = gpiod._ext

    class Config:
        def add_line_settings(self, offsets, settings):
            # Without its pull-up, an open contact would float.
            wanted = extension.DIRECTION_INPUT, extension.BIAS_PULL_UP, False
            assert (settings.direction, settings.bias, settings.active_low) == wanted
            self.offsets = offsets

    def get_values(offsets, values):
        if any(levels[offset] is None for offset in offsets):
            raise OSError(19, "No such device")
        values[:] = [gpiod.line.Value(levels[offset]) for offset in offsets]

    class Chip:
        def __init__(self, path):
            self._path = Path(path)

        def get_info(self):
            return gpiod.ChipInfo(self._path.name, self._path.read_text(), LINES)

        def get_line_name(self, offset):
            return None

        def request_lines(self, config, consumer, buffer_size):
            return SimpleNamespace(
                chip_name=self._path.name,
                offsets=config.offsets,
                get_values=get_values,
                release=lambda: None,
            )

        def close(self):
            pass

    monkeypatch.setattr(extension, "Chip", Chip)
    monkeypatch.setattr(extension, "LineConfig", Config)
    monkeypatch.setattr(extension, "LineSettings", SimpleNamespace)
