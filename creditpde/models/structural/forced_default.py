"""Paths on which a firm defaults at given times, by importance sampling. Their law needs no time steps.

A path's jumps are drawn first, then where it is just before the default: at the barrier if it creeps, and else where a
jump may take it past. The diffusion is a bridge to that point, and the weight is the true density over the one drawn.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.methods.joint.drivers import CommonEvents, KnownJumps, at_ticks, tick_of
from creditpde.methods.joint.randomness import Jumps, Stream, own_jumps
from creditpde.models.structural import ExponentialJumps
from creditpde.models.structural.joint_kernels import SortedJumps, defaulter_normals, pin_defaulter
from creditpde.models.structural.ticked_firm import TickedFirm

# A safe firm often defaults only after an earlier jump, so a path draws this many more than it expects. Creeping
# follows a jump with a density like 1/√wait. They are spaced so too, or else the weights would have no variance.
_EXTRA_BEFORE_CREEPING, _EXTRA_BEFORE_JUMPING = 0.9, 0.25
# Much of the loss, and nearly all of it under collateral, comes when the jump that ends the firm strikes others too.
_COMMON_SHARE_DRAWN = 0.7


class Pinned(NamedTuple):
    """`densities` are those of the default, for each tick, without the `mark_weights`. The rest is the path."""

    densities: Array
    loss_densities: Array
    arrivals: Array
    jumps: SortedJumps
    before_jumps: Array


@dataclass(frozen=True, eq=False)
class ForcedDefaults:
    """The random numbers behind such paths, which serve for any firm that is much like the one they were drawn for.

    times: of the defaults, in ticks.
    creeps: whether each is by diffusion. `arrival_normals` place the others.
    last_marks: those of the jumps that end the firm. The ones that may strike others are drawn more often than they
        come, and `mark_weights` make up for that.
    down, up: the earlier jumps, drawn as the firm `drawn_for` has them, with `extra` downward ones on each path.
    pauses: the times at which the firm's drift changes against its variance, so that a bridge must end there.
    """

    times: Array
    creeping_share: float
    creeps: np.ndarray
    arrival_normals: Array
    last_marks: Array
    mark_weights: Array
    extra: Array
    down: Jumps
    up: Jumps
    pauses: Jumps
    drawn_for: TickedFirm

    @classmethod
    def draw(cls, stream: Stream, ticked: TickedFirm, times: Array, breaks: Array, share: float) -> "ForcedDefaults":
        """`share` is the largest share of the firm's jumps that another name has in common."""
        random, jumps = stream.generator(), bool(ticked.down_jumps[-1])
        creeping_share = 0.5 if jumps else 1.0
        creeps = random.random(times.size) < creeping_share
        extra = jumps * np.where(creeps, _EXTRA_BEFORE_CREEPING, _EXTRA_BEFORE_JUMPING)
        added = own_jumps(stream.of("extra"), np.array([0.0, jumps]), extra)
        waits = np.maximum((added.times / extra[added.paths]) ** 2, 1e-12)
        added = added._replace(times=times[added.paths] * (1 - waits))
        paths, passed = np.nonzero(times[:, None] > breaks)
        uniforms, favoured = random.random(times.size), max(share, _COMMON_SHARE_DRAWN) if share else 0.0
        stretch = np.where(uniforms < favoured, share / max(favoured, 1e-300), (1 - share) / max(1 - favoured, 1e-300))
        return cls(
            times=times,
            creeping_share=creeping_share,
            creeps=creeps,
            arrival_normals=random.standard_normal(times.size),
            last_marks=share + (uniforms - favoured) * stretch,
            mark_weights=np.where(creeps, 1.0, stretch),
            extra=extra,
            down=Jumps.joined(own_jumps(stream.of("down"), ticked.down_jumps, times), added),
            up=own_jumps(stream.of("up"), ticked.up_jumps, times),
            pauses=Jumps(paths, breaks[passed], *random.random((2, paths.size))),
            drawn_for=ticked,
        )

    def only(self, kept: np.ndarray) -> "ForcedDefaults":
        numbers: IndexArray = np.cumsum(kept) - 1

        def on_kept(jumps: Jumps) -> Jumps:
            return jumps._replace(paths=numbers[jumps.paths]).where(kept[jumps.paths])

        return replace(
            self,
            times=self.times[kept],
            creeps=self.creeps[kept],
            arrival_normals=self.arrival_normals[kept],
            last_marks=self.last_marks[kept],
            mark_weights=self.mark_weights[kept],
            extra=self.extra[kept],
            down=on_kept(self.down),
            up=on_kept(self.up),
            pauses=on_kept(self.pauses),
        )

    def pinned(self, ticked: TickedFirm) -> Pinned:
        firm, ticks = ticked.firm, tick_of(self.times)
        jumps = ticked.sorted_jumps(self.times.size, self.down, self.up, self.pauses)
        arrivals, drawn_at = self._arrivals(ticked, jumps)
        before_jumps = np.empty(jumps.times.size)
        motion = firm.distance, ticked.variances, ticked.drifts
        densities = pin_defaulter(*motion, self.times, arrivals, jumps, before_jumps) / drawn_at
        densities *= self._likelihood_ratio(self.down, ticked.down_jumps, self.drawn_for.down_jumps, self.extra)
        densities *= self._likelihood_ratio(self.up, ticked.up_jumps, self.drawn_for.up_jumps, 0 * self.extra)
        densities *= np.where(self.creeps, np.diff(ticked.variances)[ticks], np.diff(ticked.down_jumps)[ticks])
        distances = np.maximum(arrivals, 0.0)
        passing = np.where(self.creeps, 1.0, firm.jump_law.passing(distances))
        losses = np.where(self.creeps, 1 - firm.recovery, firm.jump_loss(distances))
        return Pinned(densities * passing, densities * losses, arrivals, jumps, before_jumps)

    def normals(self, stream: Stream, ticked: TickedFirm, pinned: Pinned, times: Array) -> Array:
        """The firm's Brownian increments over their standard deviations, between the rows of `times`."""
        random, shape = stream.generator(), (len(times) - 1, self.times.size)
        motion = ticked.firm.distance, ticked.variances, ticked.drifts
        drawn = random.standard_normal((3, *shape)), random.random(shape)
        return defaulter_normals(*motion, times, pinned.arrivals, pinned.jumps, pinned.before_jumps, *drawn)

    def common_jumps(self, stream: Stream, ticked: TickedFirm, share: float) -> KnownJumps:
        """The firm's downward jumps, with the one that ends it, as events that may strike others."""
        paths = np.append(self.down.paths, np.flatnonzero(~self.creeps))
        times, rates = np.append(self.down.times, self.times[~self.creeps]), np.diff(ticked.down_jumps)
        levels, marks = stream.generator().random((2, paths.size))
        marks[self.down.paths.size :] = self.last_marks[~self.creeps]
        marks[marks >= share] = np.inf
        return KnownJumps(CommonEvents(paths, times, levels * rates[tick_of(times)], marks), rates, share)

    def _arrivals(self, ticked: TickedFirm, jumps: SortedJumps) -> tuple[Array, Array]:
        """Where each path is just before the default, and the density at which that and its cause were drawn.

        A jump is likelier to pass from near the barrier, so the diffusion's mean is moved towards it.
        """
        law, jumped = ticked.firm.jump_law, np.diff(np.append(0.0, np.cumsum(jumps.moves))[jumps.starts])
        variance = np.maximum(at_ticks(ticked.variances, self.times), 1e-300)
        mean = ticked.firm.distance + at_ticks(ticked.drifts, self.times) + jumped
        moved = mean - variance / law.mean if isinstance(law, ExponentialJumps) else np.minimum(mean, max(law.sizes))
        arrivals = np.maximum(moved, 0.0) + np.sqrt(variance) * self.arrival_normals
        density = (1 - self.creeping_share) * np.exp(-(self.arrival_normals**2) / 2) / np.sqrt(2 * np.pi * variance)
        return np.where(self.creeps, 0.0, arrivals), np.where(self.creeps, self.creeping_share, density)

    def _likelihood_ratio(self, jumps: Jumps, expected: Array, drawn: Array, extra: Array) -> Array | float:
        """Of these jumps, under the `expected` numbers against those `drawn` and the `extra` ones."""
        if not drawn[-1]:
            return 1.0
        ticks, defaults = tick_of(jumps.times), self.times[jumps.paths]
        rates = np.diff(drawn)[ticks] + extra[jumps.paths] / (2 * np.sqrt(defaults * (defaults - jumps.times)) + 1e-300)
        logs = np.log(np.maximum(np.diff(expected)[ticks] / rates, 1e-300))
        return np.exp(np.bincount(jumps.paths, logs, self.times.size) + at_ticks(drawn - expected, self.times) + extra)
