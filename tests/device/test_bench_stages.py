"""`beatwise bench` times the later stages, and holds them to its bounds."""

from beatwise.device.bench import Bounds
from beatwise.device.bench.measure import measure


def test_a_slow_verdict_breaks_the_bound_as_a_slow_beat_does():
    result = measure("lead-ii", "native", 20, "cpu")
    times, bounds = result["latency_ms"], Bounds(beat_ms=1e6, cpu_percent=1e9)
    assert times["rhythm"]["count"] == times["measurements"]["count"] == 20
    assert times["verdict"]["count"] > 15
    assert not list(bounds.broken_by(result))
    times["verdict"]["p99"] = 2e6
    (broken,) = bounds.broken_by(result)
    assert "verdict is 2e+06 ms" in broken
