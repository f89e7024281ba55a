"""Values with their two confidence limits."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Range:
    low: Floats
    value: Floats
    high: Floats

    @classmethod
    def unknown(cls, size: int) -> "Range":
        """Of shares, which lie between 0 and 1."""
        return cls(np.zeros(size), np.zeros(size), np.ones(size))

    @classmethod
    def around(cls, value: Floats, conf: Floats) -> "Range":
        """Of shares, with a half-width to either side."""
        return cls(np.clip(value - conf, 0, 1), value, np.clip(value + conf, 0, 1))

    @property
    def conf(self) -> Floats:
        """The distance to the farther limit."""
        return np.maximum(self.high - self.value, self.value - self.low)

    def __getitem__(self, which: Ints | Bools) -> "Range":
        return Range(self.low[which], self.value[which], self.high[which])

    def put(self, which: Ints | Bools, other: "Range") -> None:
        self.low[which], self.value[which], self.high[which] = other.low, other.value, other.high

    def within(self, low: Floats | float, high: Floats | float) -> "Range":
        """Under further limits. Where they contradict these, one has failed, so both are kept."""
        one, other = np.maximum(self.low, low), np.minimum(self.high, high)
        low, high = np.clip([np.minimum(one, other), np.maximum(one, other)], 0, 1)
        return Range(low, np.clip(self.value, low, high), high)

    def at(self, value: Floats) -> "Range":
        """With other values, which the limits are stretched to hold."""
        return Range(np.minimum(self.low, value), value, np.maximum(self.high, value))
