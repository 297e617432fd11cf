"""Values so bad that they may be a rare loss, in a model that has shown no noise."""

import math
from collections import Counter, deque
from collections.abc import Sequence

from simcrew.optimizers.statistics.design import Design

WINDOW = 20  # Designs in a row, which are taken to be of one part of the space.

_LEAST = 5
_FAR = 30  # Times the way from the best of some losses to their median.
_KEPT = 50  # Suspects of one size.


def fence(losses: Sequence[float]) -> float:
    """The loss beyond which one is far worse than these."""
    ordered = sorted(losses)
    best, middle = ordered[0], ordered[len(ordered) // 2]
    return middle + _FAR * (middle - best) + 1e-9 * abs(middle)


class Suspects:
    """Designs that were far worse than those just before them. A repeat tells if that was luck."""

    def __init__(self) -> None:
        self._recent: deque[Design] = deque(maxlen=WINDOW)
        self._heard = 0
        # By the size of the excess, so that a penalty cannot take every repeat from a lesser loss.
        self._waiting: dict[int, deque[Design]] = {}
        self._repeats = Counter[int]()

    def hear(self, design: Design) -> None:
        """Of a design's first value."""
        self._heard += 1
        self._recent.append(design)
        if self._heard < _LEAST:
            return
        for objective, losses in enumerate(zip(*(e.losses for e in self._recent), strict=True)):
            limit = fence(losses)
            for each in self._recent if self._heard == _LEAST else [design]:
                if (loss := each.losses[objective]) > limit:
                    size = math.frexp(loss - min(losses))[1] // 3
                    self._waiting.setdefault(size, deque(maxlen=_KEPT)).append(each)

    def next(self) -> Design | None:
        """One to repeat. There is room for one more each time that the designs double."""
        while self._waiting and self._repeats.total() < self._heard.bit_length() - 3:
            size = min(self._waiting, key=lambda each: (self._repeats[each], -each))
            design = self._waiting[size].pop()
            if not self._waiting[size]:
                del self._waiting[size]
            if design.n + design.failures + design.pending == 1:
                self._repeats[size] += 1
                return design
        return None
