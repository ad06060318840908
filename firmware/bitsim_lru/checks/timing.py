"""Section timing: each section of a program must end within its budget."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class SectionTimer:
    """Give it `time.ticks_us` and `time.ticks_diff`. Ticks wrap, so they are never subtracted."""

    def __init__(
        self, budget: int, ticks: "Callable[[], int]", diff: "Callable[[int, int], int]"
    ) -> None:
        self._budget, self._ticks, self._diff = budget, ticks, diff
        self.start()

    def start(self) -> None:
        self.overran = False
        self._began = self._ticks()

    def end_section(self) -> None:
        now = self._ticks()
        if self._diff(now, self._began) > self._budget:
            self.overran = True
        self._began = now
