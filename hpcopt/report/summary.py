"""The top of a run's page: how it ended, its warnings and its metrics."""

from hpcopt.report import labels
from hpcopt.report.markup import Html, join, tag, warning_box
from hpcopt.report.record import Record

_ENDINGS = {
    "target": "it reached the target",
    "stall": "it had stalled",
    "spread": "the populations had converged",
    "signal": "a signal stopped it",
    "wall_time": "it reached stop.wall_time",
}


def summary(record: Record) -> Html:
    problem, objective = record.job["problem"], record.job["objective"]
    frequency = problem.get("frequency")
    about = f"{problem['kind']}" + (f" at {labels.frequency_text(frequency)}" if isinstance(frequency, float) else "")
    about += f" · {'maximise' if record.maximised else 'minimise'} {record.objective}"
    if objective.get("require"):
        about += f", subject to {', '.join(map(str, objective['require']))}"
    return join(
        [tag("p", about, class_="quiet"), tag("p", *_status(record)), warning_box(_warnings(record)), _cards(record)]
    )


def _status(record: Record) -> tuple[str, str]:
    outcome, history = record.outcome, record.history
    if history and (record.outdated or not outcome):
        budget = record.job.get("stop", {}).get("evaluations")
        done = f"{history.evaluations:,}" + (f" of {budget:,}" if budget else "")
        return tag("strong", "Unfinished"), f": still running, or stopped. The checkpoint holds {done} evaluations."
    word = tag("strong", "Finished" if outcome["status"] == "finished" else "Interrupted")
    if record.job["search"]["method"] == "direct":
        return word, " by a direct solve."
    if record.job["search"]["method"] == "evaluate":
        return tag("strong", "Evaluated"), ": the design that the job gives, with no search."
    text = f" after {outcome['evaluations']:,} evaluations"
    text += f": {_ENDINGS[outcome['stopped_by']]}." if outcome.get("stopped_by") in _ENDINGS else "."
    return word, text + (f" Found by {outcome['found_by']}." if "found_by" in outcome else "")


def _warnings(record: Record) -> list[str]:
    outcome, history, warnings = record.outcome, record.history, []
    if record.outdated:
        warnings.append(
            "The result is older than the checkpoint. The metrics, the design and all figures but the convergence "
            f"show the run as it was after {outcome['evaluations']:,} evaluations."
        )
    elif outcome and outcome["status"] != "finished":
        warnings.append("This is the best design so far. Run the same command again to go on.")
    elif not outcome and history and 0 < history.best[0] < float("inf"):
        warnings.append("No design has met the constraints yet.")
    return [*warnings, *(outcome.get("warnings") or []), *record.faults]


def _cards(record: Record) -> Html:
    readings = [
        (name, labels.label(name), record.metrics[name])
        for name in labels.by_interest(list(record.metrics))
        if name == record.objective or record.metric(name) is not None
    ]
    if record.history and (record.outdated or not record.outcome):
        best = record.history.best[1] * (-1 if record.maximised else 1)
        readings.insert(0, (record.objective, f"{labels.label(record.objective)}: best so far", best))
    cards = (
        tag("div", tag("dt", text), tag("dd", labels.reading(name, value)), title=name)
        for name, text, value in readings
    )
    return tag("dl", *cards, class_="cards")
