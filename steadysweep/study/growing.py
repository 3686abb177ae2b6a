"""Readings at any points of a model in which some spaces are declared as {boson: auto}."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence

from numpy.typing import ArrayLike

from steadysweep.config.records import Config
from steadysweep.numerics.estimate import Estimate
from steadysweep.numerics.taylor import Order
from steadysweep.study.fock_sizes import Trial, settled
from steadysweep.study.pointwise import Pointwise, Readings
from steadysweep.sweep.options import Options


def pointwise_for(
    config: Config, options: Options, averaged: bool, varied: Iterable[str] = ()
) -> Pointwise:
    kind = _Growing if config.automatic_sizes else Pointwise
    return kind(config, options, averaged, varied)


class _Growing(Pointwise):
    """The sizes are tested against larger ones at every call, and only ever rise."""

    def __init__(
        self, config: Config, options: Options, averaged: bool, varied: Iterable[str]
    ) -> None:
        self._given = options, averaged, tuple(varied)
        super().__init__(config, *self._given)
        self._larger: dict[tuple[int, ...], Pointwise] = {}
        self._looked_far = False

    def at(
        self,
        points: Mapping[str, ArrayLike],
        names: Sequence[str],
        orders: Sequence[Order] = ((),),
        axis: str | None = None,
        strict: bool = True,
    ) -> Readings:
        own, found = self.model.config, {}

        def attempt(config: Config) -> Trial:
            key = tuple(config.automatic_sizes.values())
            if config is not own and key not in self._larger:
                self._larger[key] = Pointwise(config, *self._given)
            reader = self if config is own else self._larger[key]
            found[key] = readings = Pointwise.at(reader, points, names, orders, axis, strict)
            values: dict[Hashable, Estimate] = {
                (name, order): each.map(lambda part: part.ravel())
                for (name, order), each in readings.found.items()
                if strict or not order
            }
            return Trial(values, reader.model.equations.size)

        config, self._looked_far = settled(own, attempt, not self._looked_far), True
        if config is not own:
            super().__init__(config, *self._given)
            self._larger.clear()
        return found[tuple(config.automatic_sizes.values())]
