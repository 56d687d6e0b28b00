"""A line of progress for long calls, where a person is watching."""

import os
import sys
import threading

# Seconds before a call is worth a line, and between two updates of it.
_PATIENCE, _PAUSE = 1.0, 0.2
_drawn: tuple[int, float] | None = None


def show(state: tuple[str, int, int | None] | None, elapsed: float) -> None:
    """Draw the stage with its steps done and their total, or with None wipe the line. The core calls this."""
    global _drawn
    if threading.current_thread() is not threading.main_thread():
        return
    width, last = _drawn or (0, 0.0)
    if state is None and _drawn:
        print("\r" + " " * width, end="\r", file=sys.stderr, flush=True)
        _drawn = None
    elif state is not None and elapsed >= _PATIENCE and abs(elapsed - last) >= _PAUSE and _is_watched():
        stage, done, total = state
        line = f"fullsky: {stage or 'working'}{f' {100 * done // total} %' if total else ''}, {elapsed:.0f} s"
        print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
        _drawn = (len(line), elapsed)


def _is_watched() -> bool:
    """On a terminal or in a notebook, unless FULLSKY_PROGRESS says otherwise."""
    if sys.stderr is None or (asked := os.environ.get("FULLSKY_PROGRESS")) == "0":
        return False
    return bool(asked) or type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
