from flextools import zones
from flextools.cli.run import Run
from flextools.errors import UsageError
from flextools.runners._tables import emit_table
from flextools.tables.concat import check_currencies, check_zones, common_zone
from flextools.tables.frame import Frame
from flextools.tables.gaps import filled
from flextools.tables.join import edges_within, finest_step, joined, period_of
from flextools.tables.overlay import laid_over


def main(run: Run) -> None:
    settings, reader = run.settings, run.reader
    overlays = [(path, False) for path in settings["typical"]] + [(path, True) for path in settings["match_weekdays"]]
    paths = run.arguments["file"] or (
        [] if overlays and settings["start"] and settings["end"] else [run.standard_input]
    )
    if len(settings["label"]) not in (0, len(paths) + len(overlays)):
        raise UsageError(f"Give --label once for each of the {len(paths) + len(overlays)} tables, or not at all.")
    dated = [reader.read(path, own_step=True) for path in paths]
    years = [reader.read(path, laid_over=True, own_step=True) for path, _ in overlays]
    reader.check_all_used()
    # A load with no zone can follow any clock by its weekdays, but nothing else can be placed without one.
    check_zones(dated + [year for year, (_, weekdays) in zip(years, overlays, strict=True) if not weekdays])
    check_currencies(dated + years)

    zone = settings["tz"] or common_zone(dated or years)
    start, end = _period(run, dated, zone)
    frames = dated + [
        laid_over(year, start, end, zone, weekdays, run.note)
        for year, (_, weekdays) in zip(years, overlays, strict=True)
    ]
    step = settings["step"] or finest_step(frames)
    edges = edges_within(start, end, step, zone, not _in_phase(frames, step), run.note)
    frame = joined(frames, settings["label"], edges, step, zone, run.note)
    emit_table(run, filled(frame, settings["fill"], run.note) if settings["fill"] else frame)


def _period(run: Run, dated: list[Frame], zone: str) -> tuple[int, int]:
    start, end = (when and zones.instant_of(when, zone) for when in (run.settings["start"], run.settings["end"]))
    if not dated:
        return start, end
    first, last = period_of(dated, run.settings["period"] == "any", run.note)
    return (max(first, start or first), min(last, end or last)) if run.settings["step"] else (first, last)


def _in_phase(frames: list[Frame], step: int) -> bool:
    """Whether the tables already share this step and its edges, which may be off the round times of the clock."""
    return all(frame.step == step for frame in frames) and len({int(frame.times[0]) % step for frame in frames}) == 1
