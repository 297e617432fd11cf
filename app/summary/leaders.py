"""A run under way, in the words that its live displays share."""

from simcrew.results import words
from simcrew.study.events import Snapshot
from simcrew.summary import tables
from simcrew.summary.blocks import Line, Table


def leaders(snapshot: Snapshot) -> Table | None:
    nearest = snapshot.nearest
    if not (estimates := [nearest] if nearest else snapshot.leaders):
        return None
    return tables.of_designs(
        estimates,
        snapshot._wanted,
        constrained=snapshot._constrained,
        title="none feasible yet" if nearest else "leading designs",
        label=lambda each: ("", "doubt" if each is nearest else "plain"),
    )


def present(snapshot: Snapshot) -> int:
    return sum(worker.state != "absent" for worker in snapshot.workers)


def retuning(snapshot: Snapshot) -> list[Line]:
    """The latest change of architecture, if there has been one."""
    last = snapshot.last_retuning
    return [Line(words.safe(f"Change {snapshot.retunings:,}. {last}"), "quiet")] if last else []


def trouble(snapshot: Snapshot) -> Line:
    fate = "replaced" if present(snapshot) == len(snapshot.workers) else "lost"
    lost = f", {words.counted(snapshot.workers_lost, 'worker')} {fate}" * bool(
        snapshot.workers_lost
    )
    if snapshot.last_failure is None:
        return Line(f"no failures{lost}", "doubt" if lost else "quiet")
    last = words.first_line(snapshot.last_failure.error)
    return Line(f"{words.counted(snapshot.failures, 'failure')}{lost}; last: {last}", "bad")
