"""Climbing a function on a manifold."""

from collections.abc import Callable
from typing import Any

import pymanopt

from mupilot_edge.base.arrays import Array

MAX_STEPS = 100


def maximise(
    manifold: Any, objective: Callable[[Array], tuple[float, Array]], start: Array
) -> Array:
    """A local maximum of `objective`, which gives its value and its Euclidean gradient."""
    cost = pymanopt.function.numpy(manifold)(lambda point: -objective(point)[0])
    gradient = pymanopt.function.numpy(manifold)(lambda point: -objective(point)[1])
    optimiser = pymanopt.optimizers.ConjugateGradient(
        beta_rule="PolakRibiere", max_iterations=MAX_STEPS, min_gradient_norm=1e-4, verbosity=0
    )
    problem = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    return optimiser.run(problem, initial_point=start).point
