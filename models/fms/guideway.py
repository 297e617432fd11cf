"""Zone control: the vehicles' one lane, cut into zones that hold a vehicle each.

The lane runs from the load/unload station's exit, past the machines in order, to its entrance.
Each of those has a zone. A vehicle at rest is in a station's bay, off the lane.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from simcrew.models.events.simulation import Simulation


@dataclass(eq=False, slots=True)
class Drive:
    """One vehicle's way from bay to bay. `marks` has when it entered each zone, and arrived."""

    vehicle: int
    job: int | None
    origin: int
    destination: int
    arrive: "Callable[[Drive], None]"
    zones: range = range(0)
    marks: list[float] = field(default_factory=list)


def zone_names(stations: tuple[str, ...]) -> list[str]:
    return [f"{stations[0]} exit", *stations[1:], f"{stations[0]} entrance"]


class Guideway:
    """A vehicle waits at a zone's edge until it is free, and holds its own zone meanwhile.

    Two that met head on would wait for ever. So none leaves its bay while another is coming the
    other way through a zone that it needs. Every wait on the lane is then for a vehicle that is
    ahead and going the same way, and such waits cannot form a circle.
    """

    def __init__(self, simulation: Simulation, travel: tuple[tuple[float, ...], ...]) -> None:
        self._simulation, self._travel = simulation, travel
        self._free = [True] * (len(travel) + 1)
        self._moving: list[Drive] = []
        self._waiting: list[Drive] = []  # In bays or at edges, the longest waiting first.

    def drive(self, drive: Drive) -> None:
        first, last = drive.origin, drive.destination or len(self._travel)
        way = 1 if last > first else -1
        drive.zones = range(first, last + way, way)
        self._waiting.append(drive)
        self._admit()

    def _reach_edge(self, drive: Drive) -> None:
        if len(drive.marks) < len(drive.zones):
            self._waiting.append(drive)
            self._admit()
            return
        self._free[drive.zones[-1]] = True
        self._moving.remove(drive)
        self._admit()
        drive.arrive(drive)

    def _admit(self) -> None:
        waiting, place = self._waiting, 0
        while place < len(waiting):
            if self._enter(waiting[place]):
                del waiting[place]
                place = 0  # It may have left a zone that an earlier one waits for.
            else:
                place += 1

    def _enter(self, drive: Drive) -> bool:
        zones, passed = drive.zones, len(drive.marks)
        if not self._free[zones[passed]]:
            return False
        if passed:
            self._free[zones[passed - 1]] = True
        elif any(_oncoming(other, zones) for other in self._moving):
            return False
        else:
            self._moving.append(drive)
        self._free[zones[passed]] = False
        drive.marks.append(self._simulation.now)
        time = self._travel[drive.origin][drive.destination] / len(zones)
        self._simulation.schedule(time, self._reach_edge, drive)
        return True


def _oncoming(other: Drive, zones: range) -> bool:
    ahead = other.zones[len(other.marks) - 1 :]
    return ahead.step != zones.step and any(zone in zones for zone in ahead)
