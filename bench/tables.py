"""What the benchmarks found, as the Markdown tables of docs/benchmarks.md."""

from dataclasses import dataclass, field

from support.pages import table

OURS = "Beatwise"
# The limits are 8-bit multiply-adds, 32-bit multiply-adds, and reading the input once.
LIMITS = {"narrow": "G/s", "wide": "G/s", "memory": "GB/s"}


@dataclass
class Race:
    per: str
    target: float | None = None
    seconds: dict[str, float] = field(default_factory=dict)


def _time(seconds):
    unit, scale = next(
        pair for pair in (("ns", 1e9), ("µs", 1e6), ("ms", 1e3)) if seconds * pair[1] < 999.5
    )
    return f"{seconds * scale:.3g} {unit}"


@dataclass
class Tables:
    races: dict[str, Race] = field(default_factory=dict)
    loops: dict[str, tuple[str, float]] = field(default_factory=dict)  # its limit, and its rate
    limits: dict[str, float] = field(default_factory=dict)
    footprint: list[tuple[str, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def race(self, work, who, seconds, *, per, target=None):
        race = self.races.setdefault(work, Race(per))
        race.seconds[who] = seconds
        race.target = target or race.target

    def _race_rows(self):
        for work, race in self.races.items():
            peers = {who: seconds for who, seconds in race.seconds.items() if who != OURS}
            if peers and OURS in race.seconds:
                peer, ours = min(peers, key=peers.get), race.seconds[OURS]
                ratio = peers[peer] / ours
                outcome = "-"
                if race.target:
                    outcome = f"{race.target:g}x, {'met' if ratio >= race.target else 'MISSED'}"
                yield (
                    work,
                    race.per,
                    _time(ours),
                    peer,
                    _time(peers[peer]),
                    f"{ratio:#.3g}x" if ratio < 100 else f"{ratio:,.0f}x",
                    outcome,
                )

    def _loop_rows(self):
        for loop, (limit, rate) in self.loops.items():
            if most := self.limits.get(limit):
                yield loop, f"{rate / 1e9:.1f} {LIMITS[limit]}", f"{100 * rate / most:.0f} %"

    def all(self):
        """The lines of each table that has a row."""
        races = ["Work", "Per", OURS, "Fastest peer", "Its time", "Ratio", "Target"]
        loops = ["Loop", "Reached", "Share of peak"]
        for header, rows in (
            (races, list(self._race_rows())),
            (loops, list(self._loop_rows())),
            (["Footprint", "Measured", "Bound"], self.footprint),
        ):
            if rows:
                yield table(header, rows, words=len(header))
