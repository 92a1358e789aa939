"""Recursive least squares on complex numbers, by QR, for kernels.

A complex array keeps its real and imaginary parts apart, on its last axis but one, so that loops
become vector instructions. For n unknowns, a row [regressors, target] has the shape (2, n + 1),
and the triangular factor [R | Qᴴ targets] has the shape (n, 2, n + 1).
"""

import math
from typing import Any

RE, IM = 0, 1


def add_row(factor: Any, row: Any, forgetting: float) -> float:
    """Weighs the earlier rows by `forgetting`, and adds `row` by Givens rotations.

    It spoils `row`, and returns the growth of the sum of squared residuals.
    """
    count, aging = len(factor), math.sqrt(forgetting)
    for i in range(count):
        diagonal, real, imaginary = aging * factor[i, RE, i], row[RE, i], row[IM, i]
        if forgetting == 1.0 and real == 0.0 and imaginary == 0.0:
            continue
        length = math.sqrt(diagonal * diagonal + real * real + imaginary * imaginary)
        cos, sin_re, sin_im = 1.0, 0.0, 0.0
        if length > 0.0:
            cos, sin_re, sin_im = diagonal / length, real / length, imaginary / length
        factor[i, RE, i] = length
        kept_re, kept_im = factor[i, RE, i + 1 :], factor[i, IM, i + 1 :]
        rest_re, rest_im = row[RE, i + 1 :], row[IM, i + 1 :]
        for j in range(rest_re.size):
            old_re, old_im = aging * kept_re[j], aging * kept_im[j]
            new_re, new_im = rest_re[j], rest_im[j]
            kept_re[j] = cos * old_re + (sin_re * new_re + sin_im * new_im)
            kept_im[j] = cos * old_im + (sin_re * new_im - sin_im * new_re)
            rest_re[j] = cos * new_re - (sin_re * old_re - sin_im * old_im)
            rest_im[j] = cos * new_im - (sin_re * old_im + sin_im * old_re)
    return float(row[RE, count] * row[RE, count] + row[IM, count] * row[IM, count])


def back_substitute(factor: Any, solution: Any) -> None:
    """Sets `solution`, of shape (2, n). A regressor that has always been 0 gets the value 0."""
    count = len(factor)
    for i in range(count - 1, -1, -1):
        real, imaginary = factor[i, RE, count], factor[i, IM, count]
        for j in range(i + 1, count):
            real -= factor[i, RE, j] * solution[RE, j] - factor[i, IM, j] * solution[IM, j]
            imaginary -= factor[i, RE, j] * solution[IM, j] + factor[i, IM, j] * solution[RE, j]
        scale = 1.0 / factor[i, RE, i] if factor[i, RE, i] > 0.0 else 0.0
        solution[RE, i], solution[IM, i] = scale * real, scale * imaginary


def complex_dot(weights: Any, values: Any, start: int) -> tuple[float, float]:
    """Returns the real and the imaginary part of Σ weights[i] values[start + i]."""
    real = imaginary = 0.0
    values_re, values_im = values[RE, start:], values[IM, start:]
    for i in range(weights.shape[1]):
        real += weights[RE, i] * values_re[i] - weights[IM, i] * values_im[i]
        imaginary += weights[RE, i] * values_im[i] + weights[IM, i] * values_re[i]
    return real, imaginary


def real_dot(weights: Any, values: Any, start: int) -> tuple[float, float]:
    """The same as `complex_dot`, for a vector of real weights."""
    real = imaginary = 0.0
    values_re, values_im = values[RE, start:], values[IM, start:]
    for i in range(weights.size):
        real += weights[i] * values_re[i]
        imaginary += weights[i] * values_im[i]
    return real, imaginary


def push(history: Any, real: float, imaginary: float) -> None:
    """Puts a new sample at the front of `history`, and drops the oldest."""
    for i in range(history.shape[1] - 1, 0, -1):
        history[RE, i], history[IM, i] = history[RE, i - 1], history[IM, i - 1]
    history[RE, 0], history[IM, 0] = real, imaginary
