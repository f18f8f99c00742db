"""Random numbers: one stream for each device, so that adding a device changes no other's noise."""

import zlib

import numpy as np

from fsw.models.algebra import Vec3, load
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

BLOCK_TICKS = 1024


class Noise(Struct):
    """Standard normal draws for the next `BLOCK_TICKS` ticks, `width` of them for each."""

    draws: Floats
    width: int


class NoiseBank:
    """Hands out the streams and keeps them filled."""

    def __init__(self, seed: int) -> None:
        self._seed, self._last_tick = seed, -1
        self._streams: list[tuple[np.random.Generator, Floats]] = []

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def stream(self, name: str, width: int) -> Noise:
        noise = Noise(draws=np.zeros(BLOCK_TICKS * width), width=width)
        self._streams.append((self.generator(name), noise.draws))
        return noise

    def cover(self, tick: int) -> int:
        """Draw the next block, if this tick begins it. Returns the last tick that has draws."""
        if tick > self._last_tick:
            self._last_tick += BLOCK_TICKS
            for generator, draws in self._streams:
                generator.standard_normal(out=draws)
        return self._last_tick


@kernel
def draw(noise: Noise, tick: int, column: int) -> float:
    return float(noise.draws[tick % BLOCK_TICKS * noise.width + column])


@kernel
def draw_vector(noise: Noise, tick: int, column: int) -> Vec3:
    return load(noise.draws, tick % BLOCK_TICKS * noise.width + column)
