"""Each compiled kernel against a twin made of dense matrices, and the stencils against findiff."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from creditpde.grids import Grid, derivative_bands
from creditpde.pde.kernels import banded, banded_line, line, plane, sweeps, threaded

ROWS, COLUMNS, STEP = 11, 9, 0.07


@pytest.fixture
def draw():
    generator = np.random.default_rng(5)
    return lambda *shape: generator.uniform(0.1, 0.9, shape)


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-11, atol=1e-12)


def inside(bands):
    """With no weight on a node beyond either end."""
    columns = np.arange(bands.shape[1]) + np.arange(len(bands))[:, None] - len(bands) // 2
    return bands * ((columns >= 0) & (columns < bands.shape[1]))


def dense(bands):
    return sum(band[:, None] * np.eye(band.size, k=k - len(bands) // 2) for k, band in enumerate(bands))


def implicit(matrix, values, step=STEP):
    return np.linalg.solve(np.eye(len(matrix)) - step * matrix, values)


def dense_sweep(weights, direction):
    """The state solves a bidiagonal system."""
    d, e, r, c = map(np.diag, weights)
    shift = np.eye(len(d), k=-direction)
    return d @ implicit(shift @ r, shift @ c, 1.0) + e


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("varies", [False, True])
def test_banded_product(axis, varies, draw):
    values, target = draw(ROWS, COLUMNS), draw(ROWS, COLUMNS)
    bands = draw(5, *((ROWS, COLUMNS) if varies else (1, COLUMNS) if axis else (ROWS, 1)))
    by_lane = np.moveaxis(np.broadcast_to(bands, (5, ROWS, COLUMNS)), 2 - axis, 0)
    products = [dense(own) @ lane for own, lane in zip(by_lane, np.moveaxis(values, 1 - axis, 0), strict=True)]
    expected = target + 0.3 * np.stack(products, axis=1 - axis)
    banded.add_banded(target, bands, values, 0.3, axis)
    same(target, expected)


@pytest.mark.parametrize("lanes", [1, COLUMNS])
def test_banded_solve(lanes, draw):
    bands, values = draw(5, ROWS, lanes), draw(ROWS, COLUMNS)
    expected = [implicit(dense(bands[:, :, j % lanes]), values[:, j]) for j in range(COLUMNS)]
    banded.solve_banded(banded.factor_banded(bands, STEP), values)
    same(values.T, expected)


def test_edge_factors(draw):
    x, y, values = draw(3, ROWS, 1), draw(5, 1, COLUMNS), draw(ROWS, COLUMNS)
    expected = values.copy()
    expected[0] -= STEP * dense(y[:, 0]) @ expected[0]
    expected[:, -1] -= STEP * dense(x[..., 0]) @ expected[:, -1]
    banded.factor_edges(values, x, y, STEP, np.array([[0, 0], [1, 1]]))
    same(values, expected)


@pytest.mark.parametrize("width", [3, 5, 9])
def test_line_product_and_solves(width, draw):
    bands, weights, directions = draw(width, ROWS), draw(2, 4, ROWS), np.array([1, -1])
    whole = dense(bands) + sum(map(dense_sweep, weights, directions))
    values, target = draw(ROWS), draw(ROWS)
    expected = 0.5 * target + 0.3 * whole @ values
    banded_line.add_line(target, values, bands, weights, directions, 0.3, 0.5)
    same(target, expected)
    assert banded_line.solve_with_sweeps(target, values, bands, weights, directions, STEP, 5.0)
    same(target, implicit(whole, values))
    expected = implicit(dense(bands), values)
    banded_line.solve_line(banded_line.factor_line(bands, STEP), values)
    same(values, expected)


@pytest.mark.parametrize("size", [10, 11, 601])
def test_march_takes_theta_steps(size, draw):
    bands, source, weights, rates = draw(3, 3, size), draw(3, size), draw(1, 4, size), draw(3, 1) * [1, 1]
    sizes, thetas, ends, values = 0.1 * draw(3), np.array([0.5, 0.7, 1.0]), draw(3, 2, 1), draw(size)
    bands[:, :, 0] = bands[:, 2, -1] = 0
    # Stiff, so that the leading minors of a long line pass the largest float.
    bands[:, 1, 1:] -= 1e3
    expected, history = values.copy(), np.empty((3, 2, size))
    for k in (2, 1, 0):
        whole = dense(bands[k]) + rates[k, 0] * (dense_sweep(weights[0], 1) - np.eye(size))
        whole[0], expected[0] = 0, ends[k, 1, 0]
        right = expected + sizes[k] * ((1 - thetas[k]) * whole @ expected + source[k])
        right[0] = ends[k, 0, 0]
        expected = implicit(whole, right, thetas[k] * sizes[k])
    line.march(0, 3, values, sizes, thetas, bands, source, weights, np.array([1]), rates, np.array([0]), ends, history)
    same(values, expected)
    same(history[0, 0], expected)


@pytest.mark.parametrize("slope", [1, -1])
@pytest.mark.parametrize("parts", [0, 3])
def test_plane_stencil(slope, parts, draw):
    x, y, u, target = inside(draw(3, ROWS)), inside(draw(3, COLUMNS)), draw(ROWS, COLUMNS), draw(ROWS, COLUMNS)
    x_cross, y_cross = draw(4, ROWS), draw(4, COLUMNS)
    x_cross[1, -(slope > 0)] = x_cross[3, -(slope < 0)] = y_cross[1, -1] = y_cross[3, 0] = 0

    def pair(here, neighbour, offset):
        return np.diag(here) + neighbour[:, None] * np.eye(here.size, k=offset)

    cross = pair(*x_cross[:2], slope) @ u @ pair(*y_cross[:2], 1).T
    cross += pair(*x_cross[2:], -slope) @ u @ pair(*y_cross[2:], -1).T
    expected = 0.5 * target + 0.3 * (dense(x) @ u + u @ dense(y).T) + 0.2 * cross
    arguments = (target, u, x, y, x_cross, y_cross, slope, 0.5, 0.3, 0.2)
    threaded.add_stencil(parts, *arguments) if parts else plane.add_stencil(0, ROWS, *arguments)
    same(target, expected)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_plane_solves(threads, draw):
    x, y, values = inside(draw(3, ROWS)), inside(draw(3, COLUMNS)), draw(ROWS, COLUMNS)
    expected = implicit(dense(x), implicit(dense(y), values.T).T)
    x_factors, y_factors = plane.factor_tridiagonal(x, STEP), plane.factor_tridiagonal(y, STEP)
    if threads == 1:
        plane.eliminate(0, ROWS, values, values, x_factors, y_factors)
        plane.substitute(0, ROWS, values, x_factors)
    else:
        threaded.solve(threads, values, values, x_factors, y_factors)
    same(values, expected)


@pytest.mark.parametrize("direction", [1, -1])
def test_sweeps(direction, draw):
    x, y, values, out = draw(4, ROWS), draw(4, COLUMNS), draw(ROWS, COLUMNS), np.empty((ROWS, COLUMNS))
    sweeps.sweep_columns(out, values, x, direction)
    same(out, dense_sweep(x, direction) @ values)
    sweeps.sweep_rows(0, ROWS, out, values, y, direction)
    same(out, values @ dense_sweep(y, direction).T)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("parts", [0, 3])
def test_fused_jumps(direction, parts, draw):
    x, y, u, target = draw(4, ROWS), draw(4, COLUMNS), draw(ROWS, COLUMNS), draw(ROWS, COLUMNS)
    along_x, swept = dense_sweep(x, direction), u @ dense_sweep(y, -direction).T
    expected = target + 0.2 * along_x @ u + 0.3 * swept + 0.4 * along_x @ swept - 0.9 * u
    if parts:
        threaded.add_jumps(parts, target, u, np.empty_like(u), x, y, direction, -direction, 0.2, 0.3, 0.4)
    else:
        sweeps.add_jumps(0, COLUMNS, target, u, swept, x, direction, 0.2, 0.3, 0.4)
    same(target, expected)


def test_threaded_sum(draw):
    target, values = draw(ROWS, COLUMNS), draw(ROWS, COLUMNS)
    expected = target + values
    threaded.add(3, target, values)
    same(target, expected)


@pytest.mark.parametrize("derivative", [1, 2])
@pytest.mark.parametrize("order", [2, 4])
def test_inner_stencils_are_findiffs(derivative, order):
    from findiff import Diff

    expected = (Diff(0, 0.1, acc=order) ** derivative).matrix((ROWS,)).toarray()
    found = dense(derivative_bands(0.1 * np.arange(ROWS), derivative, order))
    assert_allclose(found[2:-2], expected[2:-2], atol=1e-10)


@pytest.mark.parametrize(("derivative", "lean"), [(1, 0), (1, 1), (1, -1), (2, 0)])
def test_second_order_stencils_are_exact_for_a_parabola_on_any_nodes(derivative, lean):
    x = Grid.stretched(-1, 2, [0, 1], 0.1).nodes()
    assert_allclose(dense(derivative_bands(x, derivative, 2, lean)) @ x**2, 2 * x ** (2 - derivative), atol=1e-9)
