"""Statistics of signals that arrive in blocks [sample, channel], in memory that does not grow with their length.

All that one of these objects remembers is in its attributes, which are arrays and numbers.
"""

import math

import numpy as np

from railsim.arrays import Floats

_MOST_KEPT = 4096  # samples of a channel; a run that would need more for its percentile uses only every n-th
_TRAIL_POINTS = 200  # in the window of a sliding mean
_SEGMENT, _HOPS, _RIDE_RATE = 8.0, 4, 200.0  # s; segments that overlap at any time; the fewest samples a second


class Percentile:
    """An upper percentile of up to `most` samples: the least value that this share of them does not exceed."""

    def __init__(self, percent: float, most: int, channels: int) -> None:
        self.above = 1 - percent / 100
        self.stride = max(1, math.ceil(most * self.above / _MOST_KEPT))
        self.size = int(self.above * most / self.stride) + 2
        self.seen = 0
        self.values, self.places = np.zeros((0, channels)), np.zeros((0, channels))

    def add(self, values: Floats, places: Floats) -> None:
        chosen = slice(-self.seen % self.stride, None, self.stride)
        self.seen += len(values)
        self.values, self.places = np.vstack([self.values, values[chosen]]), np.vstack([self.places, places[chosen]])
        if len(self.values) > self.size:
            largest = np.argpartition(-self.values, self.size, axis=0)[: self.size]
            self.values, self.places = (np.take_along_axis(a, largest, 0) for a in (self.values, self.places))

    def result(self) -> tuple[Floats, Floats]:
        """The percentile of each channel, and the place of its largest sample. NaN if there are no samples."""
        if not self.seen:
            nothing = np.full(self.values.shape[1], np.nan)
            return nothing, nothing
        rank = int(self.above * math.ceil(self.seen / self.stride) + 1e-9)
        peaks = np.take_along_axis(self.places, self.values.argmax(axis=0)[None], 0)[0]
        return np.sort(self.values, axis=0)[-1 - rank], peaks


class SlidingMean:
    """The mean over the last `length` of distance. Up to the start, the signals were at `before`."""

    def __init__(self, length: float, before: Floats) -> None:
        self.length = length
        self.distances = np.array([-length, 0.0])  # some points of the last window
        self.integrals = np.outer(self.distances, before)

    def add(self, values: Floats, advances: Floats) -> Floats:
        """`advances` are the distances, none negative, by which each sample follows the one before."""
        distances = np.append(self.distances, self.distances[-1] + advances.cumsum())
        integrals = np.vstack([self.integrals, self.integrals[-1] + (advances[:, None] * values).cumsum(axis=0)])
        starts = distances[-len(values) :] - self.length
        before = np.maximum(np.searchsorted(distances, starts, side="right") - 1, 0)
        share = ((starts - distances[before]) / (distances[before + 1] - distances[before]))[:, None]
        means = (
            integrals[-len(values) :] - (1 - share) * integrals[before] - share * integrals[before + 1]
        ) / self.length
        cells = np.floor(distances[before[-1] :] * (_TRAIL_POINTS / self.length))
        kept = before[-1] + np.union1d(np.unique(cells, return_index=True)[1], [len(cells) - 1])
        self.distances, self.integrals = distances[kept], integrals[kept]
        return means


def sperling_weight(frequency: Floats) -> Floats:
    """B(f), without its factor for the direction."""
    f = frequency
    return np.sqrt((1.911 * f**2 + (0.25 * f**2) ** 2) / ((1 - 0.277 * f**2) ** 2 + (1.563 * f - 0.0368 * f**3) ** 2))


class RideIndex:
    """Sperling's Wz = (sum of a² B²)^0.15 over 0.5 to 30 Hz, for amplitudes a in cm/s².

    The spectrum is Welch's, from Hann windows whose squares add up to a constant, so that every moment counts alike.
    The signal is taken as level before and after the record.
    """

    LATERAL, VERTICAL = 0.737, 0.588

    def __init__(self, time_step: float, factors: Floats) -> None:
        self.group = max(1, int(1 / (_RIDE_RATE * time_step)))  # samples that are averaged into one
        self.interval = self.group * time_step
        self.hop = round(_SEGMENT / _HOPS / self.interval)
        self.factors = factors
        self.count = 0  # of averaged samples
        self.ungrouped, self.waiting = np.zeros((0, len(factors))), np.zeros((0, len(factors)))
        self.energy = np.zeros(len(factors))

    def add(self, accelerations: Floats) -> None:
        samples = np.vstack([self.ungrouped, accelerations])
        groups = len(samples) // self.group
        self.ungrouped = samples[groups * self.group :]
        if not groups:
            return
        means = samples[: groups * self.group].reshape(groups, self.group, len(self.factors)).mean(axis=1)
        if not self.count:
            self.waiting = np.repeat(means[:1], (_HOPS - 1) * self.hop, axis=0)
        self.count += groups
        energy, self.waiting = self._weigh(np.vstack([self.waiting, means]))
        self.energy = self.energy + energy

    def result(self) -> Floats:
        if not self.count:
            return np.full(len(self.factors), np.nan)
        rest, _ = self._weigh(np.vstack([self.waiting, np.repeat(self.waiting[-1:], _HOPS * self.hop, axis=0)]))
        return (2 * (100 * self.factors) ** 2 * (self.energy + rest) / self.count) ** 0.15

    def _weigh(self, samples: Floats) -> tuple[Floats, Floats]:
        """The weighted sum of squares in the whole segments, and the samples that later segments need."""
        size, energy = _HOPS * self.hop, np.zeros(len(self.factors))
        while len(samples) >= size:
            window, f = np.sin(np.pi * np.arange(size) / size) ** 2, np.arange(size // 2 + 1.0) / (size * self.interval)
            averaging = np.sinc(f * self.interval) / np.sinc(f * self.interval / self.group)
            band = np.clip(0.5 + np.minimum(f - 0.5, 30 - f) / f[1], 0, 1)
            segment = samples[:size] - window @ samples[:size] / window.sum()
            power = abs(np.fft.rfft(window[:, None] * segment, axis=0)) ** 2
            energy += (band * (sperling_weight(f) / averaging) ** 2) @ power * 2 / size / (3 / 8 * _HOPS)
            samples = samples[self.hop :]
        return energy, samples
