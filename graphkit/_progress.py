"""The progress bar that ``verbose`` shows."""

import sys
from typing import Any


class Progress:
    """One bar on standard error, which each phase of a fit takes over in turn."""

    def __init__(self, visible: bool) -> None:
        self._visible = visible
        self._bar: Any = None
        self._phase = ""

    def show(self, phase: str, fraction: float, detail: str = "") -> None:
        """Say how far `phase` is, from 0 to 1. Cheap enough to call every millisecond."""
        if not self._visible:
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc:<12} {percentage:3.0f}% |{bar:24}| {elapsed}{postfix}"
            self._bar = tqdm(
                desc=phase, total=1.0, bar_format=layout, file=sys.stderr, leave=False, miniters=0
            )
        self._bar.n = min(max(fraction, 0.0), 1.0)
        self._bar.set_postfix_str(detail, refresh=False)
        self._bar.set_description_str(phase, refresh=phase != self._phase)
        self._phase = phase
        self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
