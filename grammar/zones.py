"""Time zones: from clock times to instants, and when a clock changes."""

from __future__ import annotations

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from plantc.grammar.diagnostics import did_you_mean

_DAY = 86400


def zone_named(name: str) -> ZoneInfo | None:
    """The zone with a name such as `Europe/Berlin`, or None if there is none."""
    if name in ("localtime", "posixrules"):  # which differ from one computer to the next
        return None
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_hint(name: str) -> str:
    """The hint for a name that is no zone's."""
    zones = sorted(available_timezones())
    city = name.rpartition("/")[2].replace(" ", "_").casefold()
    of_city = [zone for zone in zones if zone.rpartition("/")[2].casefold() == city]
    if of_city:
        return f"did you mean `{of_city[0]}`?"
    return did_you_mean(name, zones) or 'give its IANA name, as in `zone "America/Chicago"`'


def clock_fault(when: datetime, zone: tzinfo | None) -> str | None:
    """Why a clock time is not one instant in a zone, or None if it is."""
    if zone is None or when.tzinfo:
        return None
    earlier, later = _readings(when, zone)
    if earlier == later:
        return None
    if earlier > later:
        return f"this clock time does not exist in {zone}, as the clocks go forward"
    return f"this clock time exists twice in {zone}, as the clocks go back"


def first_instant(when: datetime, zone: tzinfo) -> datetime:
    """The first instant, in UTC, at which the zone's clock shows this time or a later one."""
    before_change, after_change = _readings(when, zone)
    if before_change <= after_change:
        return before_change
    skipped = round((before_change - after_change).total_seconds())
    return after_change + timedelta(seconds=_next_change(after_change, skipped, zone))


def on_clock(instant: datetime, zone: tzinfo) -> datetime:
    """An instant as the zone's clock time. It keeps an offset only if that time exists twice."""
    local = instant.astimezone(zone)
    plain = local.replace(tzinfo=None, fold=0)
    if clock_fault(plain, zone):
        return plain.replace(tzinfo=timezone(local.utcoffset() or timedelta()))
    return plain


def clock_changes(start: datetime, first: float, last: float) -> list[tuple[int, int]]:
    """Each change of the clock from `first` to `last` seconds after a start that has a zone.

    It is a pair: its seconds after the start, and the seconds by which the clock is then ahead of
    one that has run on from the start.
    """
    zone = start.tzinfo
    if zone is None:
        return []
    origin = start.astimezone(UTC)
    changes = []
    for day in range(round(first), round(last), _DAY):
        instant = origin + timedelta(seconds=day)
        next_offset = _offset(instant + timedelta(days=1), zone)
        if next_offset != _offset(instant, zone):
            ahead = round((next_offset - _offset(origin, zone)).total_seconds())
            changes.append((day + _next_change(instant, _DAY, zone), ahead))
    return [change for change in changes if change[0] <= last]


def _readings(when: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """A clock time in UTC, by the offset before a change nearby and by the offset after it."""
    before, after = (when.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return before, after


def _offset(instant: datetime, zone: tzinfo) -> timedelta:
    return instant.astimezone(zone).utcoffset() or timedelta()


def _next_change(instant: datetime, within: int, zone: tzinfo) -> int:
    """The seconds from an instant to the change of the clock that follows `within` some seconds."""
    offset = _offset(instant, zone)

    def has_changed(seconds: int) -> bool:
        return _offset(instant + timedelta(seconds=seconds), zone) != offset

    return bisect_left(range(within + 1), True, key=has_changed)
