"""When the factors stay in their cube, and when a change of their drift is an equivalent change of measure."""

import numpy as np

from creditpde.arrays import Array

# Parameters printed to three decimals may put a level θ this far above its bound.
ROUNDING_SLACK = 2e-3
# Rounding in a sum of rates.
NOISE = 1e-12


def inward_drifts(gamma: Array, b: Array, beta: Array) -> tuple[Array, Array]:
    """The least drift of each normalised factor into the cube, on its face at 0 and on its face at 1."""
    others = 1 - np.eye(gamma.size)
    at_zero = b + (np.minimum(beta, 0) * others).sum(axis=1)
    at_one = -(gamma + beta.diagonal() + b + (np.maximum(gamma + beta, 0) * others).sum(axis=1))
    return at_zero, at_one


def check_state_space(gamma: Array, b: Array, beta: Array, cascade: bool = False) -> None:
    for i, (at_zero, at_one) in enumerate(zip(*inward_drifts(gamma, b, beta), strict=True)):
        leaves = f"factor {i} would leave the state space"
        if at_zero < -NOISE:
            raise ValueError(f"b[{i}] = {b[i]:g} should be at least {b[i] - at_zero:g} for this beta, or {leaves}")
        if at_one >= -NOISE - ROUNDING_SLACK * abs(beta[i, i]):
            continue
        if cascade:
            bound = 1 + gamma[0] / beta[i, i]
            raise ValueError(
                f"long_run_mean[{i}] = {bound + at_one / beta[i, i]:g} should be at most "
                f"1 − gamma / mean_reversion[{i}] = {bound:g}, or {leaves}"
            )
        raise ValueError(
            f"beta[{i}][{i}] = {beta[i, i]:g} should be at most {beta[i, i] + at_one:g} for this gamma and b, "
            f"or {leaves}"
        )


def check_equivalence(gamma: Array, drifts: tuple[Array, Array], volatility: Array, initial: Array) -> None:
    """`drifts` are the matrices (b, β) of the two measures. The price of risk is infinite on a factor's faces.

    So each face must be out of reach under both measures, unless the change of drift vanishes on it.
    """
    change = drifts[1] - drifts[0]
    margins = np.min([inward_drifts(gamma, drift[:, 0], drift[:, 1:]) for drift in drifts], axis=0)
    for i in np.flatnonzero(np.abs(change).max(axis=1) > NOISE):
        if not volatility[i]:
            raise ValueError(f"real_world changes the drift of factor {i}, so volatility[{i}] should be positive")
        from_others = np.abs(np.delete(change[i, 1:], i)).sum()
        for face in (0, 1):
            vanishes = from_others + abs(change[i, 0] + face * change[i, 1 + i]) <= NOISE
            if not vanishes and (margins[face, i] < volatility[i] ** 2 / 2 - NOISE or initial[i] == face):
                raise ValueError(
                    f"real_world is not an equivalent measure, since factor {i} can reach {face}: it should start "
                    f"inside, and its inward drift there, {margins[face, i]:g}, should be at least "
                    f"volatility[{i}]² / 2 = {volatility[i] ** 2 / 2:g} under both measures"
                )
