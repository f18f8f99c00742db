"""Random numbers: one stream for each device, so that adding a device changes no other's noise."""

import zlib

import numpy as np

from fsw.models.algebra import Vec3, load
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Floats, Struct

BLOCK_TICKS = 512


class Noise(Struct):
    """Standard normal draws for the next `BLOCK_TICKS` ticks, `width` of them for each."""

    draws: Floats
    width: int


class NoiseBank:
    """Hands out the streams and keeps them filled."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._streams: list[tuple[np.random.Generator, Floats]] = []

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def stream(self, name: str, width: int) -> Noise:
        noise = Noise(draws=np.zeros(BLOCK_TICKS * width), width=width)
        self._streams.append((self.generator(name), noise.draws))
        return noise

    def refill(self) -> None:
        for generator, draws in self._streams:
            generator.standard_normal(out=draws)


@kernel
def draw(noise: Noise, tick: int, column: int) -> float:
    return float(noise.draws[tick % BLOCK_TICKS * noise.width + column])


@kernel
def draw_vector(noise: Noise, tick: int, column: int) -> Vec3:
    return load(noise.draws, tick % BLOCK_TICKS * noise.width + column)
