"""The reference's move over a margin period, from a grid's default events.

Ten days move the reference by less than a cell, and it may have no diffusion at all, so the mesh cannot carry the
move. Quasi-random paths of the generator do, and the claim at their ends is read from the mesh.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.market.schedule import Schedule
from creditpde.methods.events import DefaultEvents, InDefault, MarginPaths, Outcome, RemainingLegs
from creditpde.methods.grid.path_sampling import Sampling
from creditpde.methods.grid.reading import TableReader
from creditpde.methods.grid.remaining import ReferenceOnMesh
from creditpde.methods.grid.short_paths import Ending, ShortPaths, Starts, in_steps

# Cubic interpolation, since the claim's move is its slope times a fraction of a cell.
_POINTS = 4
# A default at the very maturity still needs a period of some length.
_SHORTEST_PERIOD = 1e-7


def paths_from_events(
    reference: ReferenceOnMesh, events: DefaultEvents, party: int | None, years: float, sampling: Sampling
) -> MarginPaths:
    """After the default of `party`. With None, the reference moves on as if nobody had defaulted."""
    uniforms, generator = sampling.uniforms(), reference.generator
    origins, chances = sampling.origins(uniforms)
    rows, *regimes_and_nodes = np.unravel_index(origins, sampling.weights.shape)
    shares, landings = 1 / (origins.size * chances), origins
    if events.moves is not None:
        before = regimes_and_nodes[-1]
        after, chances = sampling.landings(before, uniforms)
        shares, landings = shares * events.moves[before, after] / chances, origins - before + after
        regimes_and_nodes[-1] = after
    regimes = regimes_and_nodes.pop(0) if generator.has_regimes else np.zeros_like(rows)
    starts = Starts(
        rows, regimes, [line[each] for line, each in zip(reference.mesh.nodes, regimes_and_nodes, strict=True)]
    )
    outcomes = _outcomes(reference, party, events.times.ravel(), starts, years, sampling, uniforms)
    return MarginPaths(origins, landings, shares, outcomes)


def paths_from_today(reference: ReferenceOnMesh, party: int, years: float, sampling: Sampling) -> MarginPaths:
    """For one event: the party's default now."""
    uniforms, generator = sampling.uniforms(), reference.generator
    rows = sampling.origins(uniforms).indices
    starts = Starts(rows, rows + generator.regime, [np.full(rows.size, float(each)) for each in generator.start])
    outcomes = _outcomes(reference, party, np.zeros(1), starts, years, sampling, uniforms)
    return MarginPaths(rows, rows, np.full(rows.size, 1 / rows.size), outcomes)


def _outcomes(
    reference: ReferenceOnMesh,
    party: int | None,
    times: Array,
    starts: Starts,
    years: float,
    sampling: Sampling,
    uniforms: Iterator[Array],
) -> Sequence[Outcome]:
    sampling.check_memory(years, reference.mesh.memory_limit)
    if party is not None and party in reference.generator.names:
        reference, starts = _after_contagion(reference, party, starts)
    spans = np.clip(reference.mesh.times[-1] - times, _SHORTEST_PERIOD, years)
    edges = times[:, None] + spans[:, None] * np.linspace(0, 1, sampling.steps(years) + 1)
    paths = ShortPaths(reference.generator, reference.mesh.nodes, edges, starts)
    rates = paths.proposal_rates()
    paths.run(sampling.jump_rates.setdefault(rates.size, rates), uniforms)
    claims = _Claims(reference, paths, times + years)
    chances = [paths.alive, *(ending.chances for ending in paths.endings)]
    return [Outcome(each, _OneClaim(claims, k)) for k, each in enumerate(chances)]


def _after_contagion(reference: ReferenceOnMesh, party: int, starts: Starts) -> tuple[ReferenceOnMesh, Starts]:
    if reference.generator.after_default is None:
        raise InputError(
            "contract.margin_period_days: the party's default changes the reference's motion, so the pde method needs "
            "the Generator's after_default; give it, or use method = 'monte-carlo'"
        )
    generator, nodes, move = reference.generator.after_default(party, reference.mesh.nodes)
    mesh = replace(reference.mesh, nodes=tuple(nodes))
    after = ReferenceOnMesh(generator, mesh, [], reference.discount, reference.loss)
    return after, starts._replace(states=move(starts.regimes, starts.states))


@dataclass(frozen=True, eq=False)
class _Claims:
    """A swap's legs at the `closing` times, with the payments missed until then: if alive, and for each ending."""

    reference: ReferenceOnMesh
    paths: ShortPaths
    closing: Array
    _latest: dict[Schedule, list[RemainingLegs]] = field(default_factory=dict)

    def legs(self, schedule: Schedule) -> list[RemainingLegs]:
        if schedule not in self._latest:
            *until_middles, until_closing = self._missed_premiums(schedule)
            self._latest.clear()
            endings = (self._in_default(schedule, ending, until_middles) for ending in self.paths.endings)
            self._latest[schedule] = [self._alive(schedule, until_closing), *endings]
        return self._latest[schedule]

    @cached_property
    def _middles(self) -> Array:
        return np.asarray((self.paths.edges[:, 1:] + self.paths.edges[:, :-1]) / 2)

    def _missed_premiums(self, schedule: Schedule) -> Iterator[Array]:
        """On each path, up to the middle of each step and then up to the closing."""
        paths, missed = self.paths, np.zeros(())
        times = np.column_stack([paths.edges[:, 0], self._middles, self.closing])
        due = np.diff(schedule.premiums_until(times, self.reference.discount), axis=1)
        for step, deflator in enumerate(paths.deflators):
            earlier = paths.deflators[step - 1] if step else 1.0
            missed = missed + due[paths.rows, step] * (earlier + deflator) / 2
            yield missed

    def _alive(self, schedule: Schedule, missed: Array) -> RemainingLegs:
        legs, read = self.reference.at_times(schedule, self.closing), self.paths.reader(_POINTS)
        protection, annuity = (read(leg) * self.paths.deflators[-1] for leg in (legs.protection, legs.annuity))
        return replace(legs, protection=protection, annuity=annuity + missed)

    def _in_default(self, schedule: Schedule, ending: Ending, missed: Sequence[Array]) -> RemainingLegs:
        paths, reference = self.paths, self.reference
        times, order = np.unique(self._middles, return_inverse=True)
        when = order.reshape(self._middles.shape)[paths.rows, ending.steps]
        if ending.losses is not None:
            legs = InDefault(times, 1.0, reference.discount).legs(schedule)
            protection, annuity = legs.protection[when] * ending.losses, legs.annuity[when]
        else:
            assert ending.regimes is not None
            legs = reference.at_times(schedule, times, ending.struck)
            read = TableReader(paths.nodes, [when, *[ending.regimes] * paths.generator.has_regimes], ending.states)
            protection, annuity = read(legs.protection), read(legs.annuity)
        deflators = in_steps(paths.deflators, ending.steps) if paths.deflators[-1].ndim else 1.0
        return RemainingLegs(deflators * protection, deflators * annuity + in_steps(missed, ending.steps))


@dataclass(frozen=True, eq=False)
class _OneClaim:
    claims: _Claims
    outcome: int

    def legs(self, schedule: Schedule) -> RemainingLegs:
        return self.claims.legs(schedule)[self.outcome]
