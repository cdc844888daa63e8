"""The corrections of §4 and §5 b. Each changes the list of gears in place; 0 is neutral."""

from itertools import pairwise

from cellctl.regulation.gears.course import Course, Span

Gears = list[int]
_WINDOW_S = 10


def _fill(gears: Gears, first: int, after: int, gear: int) -> None:
    gears[first:after] = [gear] * len(gears[first:after])


def _cap(gears: Gears, first: int, last: int, gear: int) -> None:
    gears[first : last + 1] = [min(old, gear) for old in gears[first : last + 1]]


def _brief_upshift_end(gears: Gears, first: int, longest_s: int) -> int | None:
    """Where a gear ends that is held briefly, one step above one neighbour and one or two above the other."""
    gear, after = gears[first], first + 1
    while after < len(gears) - 1 and after - first < longest_s and gears[after] == gear:
        after += 1
    if after >= len(gears) or not (gears[first - 1] and gears[after]):
        return None
    return after if sorted((gear - gears[first - 1], gear - gears[after])) in ([1, 1], [1, 2]) else None


def _without_declutching(gears: Gears) -> Gears:
    """The second of neutral before a deep downshift (§5 b) stands for the gear that it took the place of."""
    held = list(gears)
    for now in range(1, len(gears) - 1):
        if not gears[now] and 0 < gears[now + 1] < gears[now - 1] - 1:
            held[now] = gears[now - 1]
    return held


def drop_one_second_upshifts(gears: Gears) -> None:
    """§4 a: i-1, i, i-1 becomes i-1, i-1, i-1."""
    for now in range(1, len(gears) - 1):
        if gears[now] > gears[now - 1] and _brief_upshift_end(gears, now, 1):
            gears[now] -= 1


def hold_two_seconds(gears: Gears, course: Course) -> None:
    """§4 a: while accelerating, each gear is used for two seconds in motion, and none is skipped."""
    change, moving = course.change_kmh.tolist(), course.moving.tolist()
    starts = {span.first for span in course.accelerations}
    for now in range(3, len(gears)):
        third, second, last = gears[now - 3 : now]
        if not last or gears[now] <= last or change[now - 1] < 0:
            continue
        if second > last or (third > second < last and change[now - 2] > 0):
            continue  # a downshift, or the second after it: §4 b comes first
        if second < last or not moving[now - 2] or now - 1 in starts:
            gears[now] = last
        elif change[now] >= 0:
            at_steady_speed = any(first == now and end - first >= 5 for first, end in course.constant_speeds)
            gears[now] = min(gears[now], last + 1 + at_steady_speed)


def settle_downshifts(gears: Gears, span: Span) -> None:
    """§4 b: what an acceleration needs is engaged at its start. The deepest downshift goes first."""
    first, last = span
    if (
        gears[first] == gears[first - 1] - 1
        and gears[first + 1] == gears[first - 1]
        and _brief_upshift_end(gears, first + 1, 5)
    ):
        first += 1  # §4 a leaves this one to §4 c
    for low in sorted({gears[now] for now in range(first, last + 1) if 1 < gears[now] < gears[now - 1]}):
        uses = [now for now in range(first, last + 1) if gears[now] == low]
        if not (drops := [now for now in uses if gears[now - 1] > low]):
            continue
        start = max((now for now in uses if now < drops[0]), default=first)
        repeated = [then for before, then in pairwise(uses) if then - before < _WINDOW_S and then >= drops[0]]
        if repeated:
            _cap(gears, start, repeated[-1], low)
            start = repeated[-1] + 1
        for now in (now for now in drops if now >= start):  # needed for one second only: one gear higher will do
            gears[now] = low + 1
            _cap(gears, start, now, low + 1)


def drop_brief_upshifts(gears: Gears, lowest: Gears) -> None:
    """§4 c: the same as §4 a for up to five seconds, if the lower gear is possible."""
    for now in range(1, len(gears) - 1):
        if gears[now] <= gears[now - 1]:
            continue
        around = _without_declutching(gears[now - 1 : now + 7])
        if (end := _brief_upshift_end(around, 1, 5)) and gears[now] > max(lowest[now : now + end - 1]):
            _fill(gears, now, now + end - 1, gears[now] - 1)


def no_upshift_when_slowing(gears: Gears, span: Span) -> bool:
    """§4 d. Returns whether an upshift by two became one by one, which later checks must leave alone."""
    first, last = span
    before, upshift = gears[first - 1], gears[first]
    in_vain = 0 < before < upshift and min(gears[last + 1 : last + 3], default=0) < upshift
    if in_vain:
        gears[first] = before + (upshift - before > 1)
    for now in range(first + 1, last + 1):
        if gears[now - 1]:
            gears[now] = min(gears[now], gears[now - 1])
    return in_vain and upshift - before > 1


def declutch_before_deep_downshift(gears: Gears, span: Span) -> None:
    """§5 b: a second of neutral before an acceleration that begins two gears or more lower."""
    if gears[span.first] and gears[span.first - 1] - gears[span.first] > 1:
        gears[span.first - 1] = 0


def no_first_gear_when_stopping(gears: Gears, stop: Span) -> None:
    """§4 f: neutral instead. A first gear that was in use is kept for the deceleration's first second."""
    for now in range(stop.last, stop.first - 1, -1):
        if gears[now] == 1 and (now > stop.first or gears[now - 1] > 1):
            gears[now] = 0


def skip_brief_downshifts(gears: Gears) -> None:
    """§4 f: i, i, i, i-1, i-1, i-2 and its like become i, i, i, 0, i-2, i-2."""
    for now in range(3, len(gears) - 2):
        if 0 < gears[now] < gears[now - 1] == gears[now - 2] == gears[now - 3]:
            first, second, third = gears[now : now + 3]
            if 0 < third <= second <= first and third < first:
                gears[now : now + 2] = 0, third


def join_brief_downshifts(gears: Gears, highest: Gears) -> None:
    """§4 f, for extreme gearboxes: j, 0, i, i, i-1, k and j, 0, i, i, i-2, k."""
    for now in range(1, len(gears) - 4):
        if not gears[now] and gears[now - 1]:
            j, _, i, same, low, k = gears[now - 1 : now + 5]
            if i == same and j > i + 1 and 1 <= i - low <= 2 and 0 < k <= low:
                gears[now + 1 : now + 4] = [low] * 3 if highest[now + 1] - low <= 2 else [0, k, k]


def drop_brief_last_gear(gears: Gears, stop: Span) -> None:
    """§4 f: a last gear before a stop that lasts two seconds or less becomes neutral."""
    end = next((now for now in range(stop.last, stop.first - 1, -1) if gears[now]), None)
    if end is not None and not gears[end] == gears[end - 1] == gears[end - 2]:
        _fill(gears, end - (gears[end - 1] == gears[end]), end + 1, 0)


def drop_needless_neutral(gears: Gears, highest: Gears) -> None:
    """§5 a: a second of neutral goes again if later corrections have left it a single step to bridge."""
    for now in range(1, len(gears) - 1):
        if not gears[now] and 0 < gears[now + 1] == gears[now - 1] - 1 and gears[now - 1] <= highest[now]:
            gears[now] = gears[now - 1]


def suppress_neutral(gears: Gears) -> None:
    """§4 f, at the maker's request: straight into the lower gear, for downshifts of up to three steps."""
    for now in range(1, len(gears) - 1):
        if not gears[now] and gears[now + 1] and 1 <= gears[now - 1] - gears[now + 1] <= 3:
            gears[now] = gears[now + 1]
