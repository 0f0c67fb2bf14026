"""Pearl diver: a game of pushing your luck, with one two-way question for each move.

A move takes half a minute, so each is a real gamble: nothing is asked until something can be
lost. There is no clock, a question with no answer is asked again, and either answer can win.
"""

import random
from collections.abc import Sequence

from mupilot_edge.choice.question import Answer, Question
from mupilot_edge.console.activities.base import Activity, Json
from mupilot_edge.live.parts import Parts
from mupilot_edge.live.questions import Prompted, Script
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output
from mupilot_edge.safety.profile import Limits, Menu, Profile

DEEPER = "deeper"
SURFACE = "surface"
QUESTION = Question("Deeper, or surface?", (DEEPER, SURFACE), name="dive")
DIVES = 3
CREATURES = ("shark", "jellyfish", "eel")
EACH_CREATURE = 3  # cards in the deck
OYSTERS = 9
OYSTER = "oyster"
NERVE = (1.5, 9.0)  # the otter surfaces when it expects to lose more pearls than it has nerve


class PearlDiver:
    """The rules. The player and an otter dive side by side, and meet the same things.

    Meeting a creature twice in one dive loses that dive's pearls. `chance` shuffles the deck.
    """

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self.dive = 0
        self.banked = 0  # the player's pearls that are safe
        self.rival = 0  # and the otter's
        self.over = False
        self._start_dive()
        self.news = f"You meet your first {self._last_creature()}. Beat the otter in three dives."

    @property
    def haul(self) -> int:
        """The pearls of this dive, which can still be lost."""
        return sum(found for found in self.found if isinstance(found, int))

    @property
    def risk(self) -> float:
        """The chance that the next thing is a creature that has been met already."""
        return sum(card in self.found for card in self._deck) / len(self._deck)

    @property
    def wise_move(self) -> str:
        """SURFACE once the expected loss passes half of the otter's mean nerve."""
        return SURFACE if self.risk * self.haul > sum(NERVE) / 4 else DEEPER

    def move(self, deeper: bool) -> None:
        """Go one card deeper, or surface and bank the haul."""
        if not deeper:
            self.banked += self.haul
            self._end_dive(f"You surface with {self.haul} pearls.")
        elif not self._descend():
            self._end_dive(f"A second {self.found[-1]}! You drop {self.haul} pearls.")
        elif isinstance(found := self.found[-1], int):
            self.news = f"{found} more pearls!"
        else:
            self.news = f"A close call: the {found} lets you pass, this once."

    def _start_dive(self) -> None:
        """Down to the first creature. Two oysters come first, so that there is a stake."""
        self.dive += 1
        self.found: list[int | str] = []
        self._deck = [*CREATURES * EACH_CREATURE, *[OYSTER] * OYSTERS]
        self._chance.shuffle(self._deck)
        self._deck += [OYSTER] * 2
        self._nerve = self._chance.uniform(*NERVE)
        self.rival_diving = True
        while not self._last_creature():
            self._descend()

    def _last_creature(self) -> str | None:
        return next((found for found in reversed(self.found) if isinstance(found, str)), None)

    def _descend(self) -> bool:
        """Whether the dive goes on."""
        if self.rival_diving and self.risk * self.haul > self._nerve:
            self.rival += self.haul
            self.rival_diving = False
        card = self._deck.pop()
        caught = card in self.found
        pearls = len(self.found) + self._chance.randint(2, 4)  # more, the deeper they lie
        self.found.append(pearls if card == OYSTER else card)
        if caught:
            self.rival_diving = False
        return not caught

    def _end_dive(self, news: str) -> None:
        seen = list(self.found)
        while self.rival_diving:
            self._descend()
        if self.dive < DIVES:
            self._start_dive()
            self.news = f"{news} Down again."
            return
        self.found = seen
        self.over = True
        lead = self.banked - self.rival
        result = "You win!" if lead > 0 else "The otter wins." if lead < 0 else "It is a draw."
        self.news = f"{news} {result}"


class Dive(Activity, Script):
    """The game as an activity, and as the script of its questions. `seed` makes it repeatable."""

    name = "dive"
    plays_itself = True

    def __init__(self, seed: int | None = None) -> None:
        self._chance = random.Random(seed)
        self._new_game()

    def plan(self, model: Model) -> tuple[Profile, Sequence[Output]]:
        questions = {QUESTION.name: Menu(QUESTION, {})}
        return Profile("of the pearl diver", Limits(), {}, questions, self.asking), []

    def plug(self, parts: Parts) -> None:
        parts.control = Prompted(parts.model, self, parts.profile.asking)

    def view(self) -> Json:
        return self._view

    def restart(self) -> None:
        if self._game.over:  # then no question is open, so the loop's thread leaves it alone
            self._new_game()

    def hint(self) -> str:
        return self._game.wise_move

    def next_question(self) -> Question | None:
        return None if self._game.over else QUESTION

    def answered(self, answer: Answer) -> None:
        if answer.option is not None:
            self._game.move(answer.option == DEEPER)
            self._describe()

    def _new_game(self) -> None:
        self._game = PearlDiver(self._chance)
        self._describe()

    def _describe(self) -> None:
        game = self._game
        self._view = {
            "dive": game.dive,
            "dives": DIVES,
            "found": list(game.found),
            "haul": game.haul,
            "risk": game.risk,
            "banked": game.banked,
            "rival": game.rival,
            "rivalDiving": game.rival_diving,
            "news": game.news,
            "over": game.over,
        }
