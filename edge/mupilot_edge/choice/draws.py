"""The random draws behind prompts, from a generator that is small enough to repeat in C."""

import secrets

_MASK = 0xFFFF_FFFF
_GOLDEN_RATIO = 0x9E37_79B9  # 2**32 over the golden ratio: odd, so the counter visits every value


def fresh_seed() -> int:
    """A seed that no signal can depend on, from the operating system."""
    return secrets.randbits(32)


class Draws:
    """A 32-bit counter, scrambled by the finaliser of MurmurHash3.

    Any `seed` will do, and neighbouring seeds give unrelated draws. Only its lowest 32 bits count.
    With None, the seed is fresh.
    """

    def __init__(self, seed: int | None = None) -> None:
        self._counter = (fresh_seed() if seed is None else int(seed)) & _MASK

    def bits(self) -> int:
        """The next 32 random bits."""
        self._counter = (self._counter + _GOLDEN_RATIO) & _MASK
        bits = self._counter
        bits = (bits ^ bits >> 16) * 0x85EB_CA6B & _MASK
        bits = (bits ^ bits >> 13) * 0xC2B2_AE35 & _MASK
        return bits ^ bits >> 16

    def below(self, count: int) -> int:
        """One of 0 to `count` - 1, each as likely as the others."""
        return self.bits() % count
