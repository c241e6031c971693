"""The progress bar that ``verbose`` shows."""

import sys
from time import perf_counter
from typing import Any

_SECONDS_BETWEEN_DRAWS = 0.1


class Progress:
    """One bar on standard error, which each phase of a fit takes over in turn."""

    def __init__(self, visible: bool) -> None:
        self.visible = visible
        self._bar: Any = None
        self._phase, self._drawn_at = "", 0.0

    def show(self, phase: str, fraction: float, detail: str = "") -> None:
        """Say how far `phase` is, from 0 to 1. Cheap enough to call every millisecond."""
        # tqdm's own pacing stops drawing once a count goes backwards, as it does at a new phase.
        due = phase != self._phase or perf_counter() > self._drawn_at + _SECONDS_BETWEEN_DRAWS
        if not (self.visible and due):
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc:<12} {percentage:3.0f}% |{bar:12}| {elapsed}{postfix}"
            self._bar = tqdm(desc=phase, total=1.0, bar_format=layout, file=sys.stderr, leave=False)
        self._bar.n = min(max(0.0, fraction), 1.0)
        self._bar.set_postfix_str(detail, refresh=False)
        self._bar.set_description_str(phase)
        self._phase, self._drawn_at = phase, perf_counter()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
