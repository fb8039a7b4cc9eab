"""Whether a frame begins a new shot, judged from the few frames on each side of it."""

from __future__ import annotations

from collections.abc import Mapping

from vqpipe.frames import Frame

from .thumbnails import Thumbnail, change, thumbnail, unexplained_change

#: The longest flash, in frames. A cut is judged from one more than this on each side of it.
LONGEST_FLASH = 4
#: How far `is_cut` looks from a frame, when it is asked about that frame or the next.
REACH = LONGEST_FLASH + 1

#: Less change than this is never a cut.
_LEAST_CHANGE = 0.15
#: A cut in calm footage changes this many times as much as any frame near it.
_PEAK = 3.0
#: A cut in fast motion changes at least this much, and leaves this much that motion does not explain.
_FAST_CHANGE, _UNEXPLAINED = 0.3, 0.22
#: Two pictures of one scene, a flash apart, leave less than this unexplained.
_RELATED = 0.36
#: Below this contrast, in 8-bit levels, a frame shows nothing.
BLANK = 2.0

#: Thumbnails by their distance from the frame that is judged, which is 0.
Window = Mapping[int, Thumbnail]


def is_cut(frame: Frame, step: int = 0, eye: int = 0) -> bool:
    """Whether there is a hard cut just before this frame, or with a `step` of 1, just after it."""
    frames = {0: frame, **frame.neighbours}
    if step - 1 not in frames or step not in frames:
        return False
    if not _differ(thumbnail(frames[step - 1].source[eye]), thumbnail(frames[step].source[eye])):
        return False
    window = {n: thumbnail(frames[n + step].source[eye]) for n in range(-REACH, REACH) if n + step in frames}
    if min(window[-1].contrast, window[0].contrast) < BLANK:
        return not _is_fade(window) and not _is_flash(window, in_motion=True)
    if _stands_out(window):
        return not _is_flash(window, in_motion=False)
    return _breaks_motion(window) and not _is_flash(window, in_motion=True)


def _differ(a: Thumbnail, b: Thumbnail) -> bool:
    weaker, stronger = sorted((a.contrast, b.contrast))
    if weaker < BLANK:
        return stronger > 2 * BLANK or abs(a.level - b.level) > 12
    return change(a, b) > _LEAST_CHANGE


def _stands_out(window: Window) -> bool:
    others = [change(window[n - 1], window[n]) for n in window if n and n - 1 in window]
    if len(others) < 2:
        return False
    return change(window[-1], window[0]) > _PEAK * max(others)


def _breaks_motion(window: Window) -> bool:
    if change(window[-1], window[0]) < _FAST_CHANGE:
        return False
    unexplained = unexplained_change(window[-1], window[0])
    if unexplained < _UNEXPLAINED:
        return False
    # Nothing explains the frames of a whip pan or of noise either, but there the frames beside them are no better.
    for side in ((-1, -2), (1, 2)):
        beside = [unexplained_change(window[n - 1], window[n]) for n in side if {n - 1, n} <= window.keys()]
        if beside and unexplained < 1.6 * min(beside):
            return False
    return True


def _is_fade(window: Window) -> bool:
    """Whether the step to or from a blank frame is one of several like it."""

    def step(n: int) -> tuple[float, float]:
        return window[n].level - window[n - 1].level, window[n].contrast - window[n - 1].contrast

    level, contrast = step(0)
    beside = [step(n) for n in (-1, 1) if {n - 1, n} <= window.keys()]
    return any(level * other[0] + contrast * other[1] > 0.3 * (level**2 + contrast**2) for other in beside)


def _is_flash(window: Window, in_motion: bool) -> bool:
    """Whether the picture from before the change comes back, or the one after it has been seen just before."""
    pairs = [(window[-1], window[n]) for n in window if n > 0] + [(window[n], window[0]) for n in window if n < -1]
    weaker, stronger = sorted((window[-1].contrast, window[0].contrast))
    if weaker < max(BLANK, stronger / 3):
        # A washed-out frame says nothing of how alike the frames around it should be.
        most_change, most_unexplained = _FAST_CHANGE, _RELATED
    else:
        most_change = change(window[-1], window[0]) / 2
        most_unexplained = unexplained_change(window[-1], window[0]) / 2 if in_motion else 0
    for a, b in pairs:
        if min(a.contrast, b.contrast) < BLANK:
            if not _differ(a, b):
                return True
        elif change(a, b) < most_change or (most_unexplained and unexplained_change(a, b) < most_unexplained):
            return True
    return False
