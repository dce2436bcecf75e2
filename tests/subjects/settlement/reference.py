"""The day-matching rules and meter-before, one day and one reading at a time, with none of the project's code."""

from collections import defaultdict
from datetime import UTC, date, timedelta
from statistics import fmean

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


class Site:
    """`readings` maps each step's start in UTC to kW, and `events` are pairs of such times, in order."""

    def __init__(self, readings, events, step, zone, holidays=(), excluded=()):
        self.readings, self.events, self.step, self.zone, self.holidays = readings, events, step, zone, holidays
        called = {when for event in events for when in self.steps(*event)}
        self.unusable = {self.day(when) for when in called} | set(excluded)
        by_clock = defaultdict(list)
        for when, kw in readings.items():
            by_clock[self.day(when), when.astimezone(zone).time()].append(kw)
        self.by_clock = {key: fmean(kws) for key, kws in by_clock.items() if None not in kws}

    def day(self, when) -> date:
        return when.astimezone(self.zone).date()

    def steps(self, start, end):
        return [start.astimezone(UTC) + n * self.step for n in range((end - start) // self.step)]

    def on(self, day, whens):
        return [self.by_clock.get((day, when.astimezone(self.zone).time())) for when in whens]

    def kind(self, day, weekend):
        weekday = 6 if day in self.holidays else day.weekday()
        return "working" if weekday < 5 else weekday if weekend == "apart" else "off"

    def before(self, number, span, gap, rebound):
        while number and self.events[number - 1][1] + rebound > self.events[number][0] - gap - span:
            number -= 1
        return self.steps(self.events[number][0] - gap - span, self.events[number][0] - gap)

    def days(self, day, first, needed, ranked, o):
        """Those that make the baseline of `day`, for an event that starts on `first`; or None."""
        working = self.kind(day, o["weekend"]) == "working"
        if o["method"] == "10-in-10":
            keep = among = 10 if working else 4
        else:
            keep, among = map(int, o["high" if working else "weekend-high"].split("/"))
        eligible = [min(day, first) - back * DAY for back in range(o["skip-recent"] + 1, o["look-back"] + 1)]
        eligible = [own for own in eligible if self.kind(own, o["weekend"]) == self.kind(day, o["weekend"])]
        eligible = [own for own in eligible if own not in self.unusable and None not in self.on(own, needed)]
        level = {own: round(fmean(self.on(own, ranked)), 9) for own in eligible}
        while o["low-day"] != "none" and eligible:
            mean = fmean(level[own] for own in eligible[:among])
            if not (low := [own for own in eligible[:among] if mean > 0 and level[own] < o["low-day"] * mean - 1e-8]):
                break
            eligible = [own for own in eligible if own not in low]
        if len(eligible) < min(among, o["min-days"]):
            return None
        highest = sorted(eligible[:among], key=lambda own: -level[own])[:keep]
        trims = o["method"] == "10-in-10" and o["trim-weekends"] and not working and len(highest) > 2
        return highest[1:-1] if trims else highest

    def delivered_kwh(self, number, o):
        """None if the event cannot be settled."""
        during, rebound = self.steps(*self.events[number]), o["rebound"] * HOUR
        if o["method"] == "meter-before":
            before = self.before(number, o["before-span"] * HOUR, o["meter-gap"] * HOUR, rebound)
        else:
            before = self.before(number, o["adjust-span"] * HOUR, o["adjust-gap"] * HOUR, rebound)
            before *= o["adjust"] != "none"
        read = [when for when in before if self.readings.get(when) is not None]
        if 2 * len(read) < len(before) or None in map(self.readings.get, during):
            return None
        meter = [self.readings[when] for when in read]
        if o["method"] == "meter-before":
            baseline = [fmean(meter)] * len(during)
        else:
            plain = {}
            for day in {self.day(when) for when in before + during}:
                needed = [when for when in before + during if self.day(when) == day]
                ranked = [when for when in needed if when in during] or needed
                if (days := self.days(day, self.day(during[0]), needed, ranked, o)) is None:
                    return None
                plain |= {when: fmean(self.on(own, [when])[0] for own in days) for when in needed}
            baseline = [plain[when] for when in during]
            if before:
                baseline = adjusted(baseline, meter, fmean(plain[when] for when in read), min(plain.values()), o)
        return (sum(baseline) - sum(self.readings[when] for when in during)) * (self.step / HOUR)


def adjusted(baseline, meter, expected, lowest, o):
    difference, low, high = fmean(meter) - expected, o["min-scale"], o["max-scale"]
    if o["adjust"] == "scale":
        if expected > 0 and min(lowest, *meter) >= 0:
            return [kw * min(max(fmean(meter) / expected, low), high) for kw in baseline]
        size = fmean(map(abs, baseline))
        difference = min(max(difference, (low - 1) * size), (high - 1) * size)
    return [kw + difference for kw in baseline]
