"""Limited-memory BFGS on many independent problems at once, one in each row."""

import numpy as np

MEMORY = 10
SUFFICIENT_GAIN = 1e-4


def _times(matrices, vectors):
    return (matrices @ vectors[..., None])[..., 0]


class _Curvature:
    """The last steps s and falls y of the gradient, with the inverse of the triangle of products s_i y_j."""

    def __init__(self, rows, size):
        self.steps, self.falls = np.zeros((2, rows, MEMORY, size))
        self.products = np.zeros((rows, MEMORY))
        self.inverse = np.zeros((rows, MEMORY, MEMORY))
        self.scale = np.full(rows, 0.05)

    def direction(self, gradient):
        first = _times(self.inverse, _times(self.steps, gradient))
        inner = self.scale[:, None] * (gradient - _times(self.falls.mT, first))
        second = _times(self.inverse.mT, self.products * first - _times(self.falls, inner))
        return inner + _times(self.steps.mT, second)

    def remember(self, slot, step, fall):
        product, size = np.vecdot(step, fall), np.vecdot(fall, fall)
        usable = product > 1e-8 * np.sqrt(size * np.vecdot(step, step)) + 1e-30
        reciprocal = usable / np.where(usable, product, 1)
        self.inverse[:, slot] = self.inverse[:, :, slot] = 0
        self.inverse[:, :, slot] = -_times(self.inverse, _times(self.steps, fall)) * reciprocal[:, None]
        self.inverse[:, slot, slot] = reciprocal
        self.steps[:, slot], self.falls[:, slot], self.products[:, slot] = step, fall, product
        np.divide(product, size, out=self.scale, where=usable)


def ascend(function, points, evaluations):
    """Raise `function`, which maps points (rows, size) to their values and gradients.

    A row whose trial gains too little stays where it is, and tries a shorter step next.
    """
    points = points.copy()
    values, gradients = function(points)
    curvature, lengths = _Curvature(*points.shape), np.ones(len(points))
    for count in range(evaluations):
        steps = curvature.direction(gradients)
        steps *= np.minimum(lengths, 2 / (np.sqrt(np.vecdot(steps, steps)) + 1e-30))[:, None]
        trials = points + steps
        new_values, new_gradients = function(trials)
        curvature.remember(count % MEMORY, steps, gradients - new_gradients)
        gained = new_values >= values + SUFFICIENT_GAIN * abs(np.vecdot(steps, gradients))
        points[gained], gradients[gained] = trials[gained], new_gradients[gained]
        values[gained] = new_values[gained]
        lengths = np.where(gained, np.minimum(1, 4 * lengths), 0.3 * lengths)
    return points
