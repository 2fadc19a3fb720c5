"""Turns a packet counter that wraps into one that only rises."""

from typing import Generic, TypeVar

T = TypeVar("T")

_NEAR = 8
"""How many packets apart two counters may be and still count as neighbours."""


class Sequencer(Generic[T]):
    """Drops duplicates and latecomers, puts two swapped packets right, and doubts a jump.

    A packet whose counter jumps is held until the next one confirms it. So a corrupt counter costs one
    packet, where believing it would shift everything after it by a whole wrap.
    """

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._last: int | None = None
        self._held: tuple[int, T] | None = None

    def push(self, counter: int, packet: T) -> list[tuple[int, T]]:
        """The packets that are now certain, each with a number that equals its counter modulo the wrap."""
        last = counter - 1 if self._last is None else self._last
        step = (counter - last) % self._modulus
        if step == 0 or step > self._modulus - _NEAR:
            return []
        held, self._held = self._held, None
        if step == 1:
            self._last = last + 1
            swapped = held is not None and (held[0] - counter) % self._modulus == 1
            return [(last + 1, packet), *(self.push(*held) if held and swapped else ())]
        if held and 0 < (counter - held[0]) % self._modulus <= _NEAR:
            self._last = confirmed = last + (held[0] - last) % self._modulus
            return [(confirmed, held[1]), *self.push(counter, packet)]
        self._held = counter, packet
        return []
