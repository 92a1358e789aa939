"""Each case as one numba loop, written for it alone: no checks, no supervision, no tuning."""

import math

import numpy as np
from numba import njit

from benchmarks import cases
from benchmarks.cases import DT, FORGETTING, HERTZ, IDENTIFYING, PERIOD, STAGES, WINDOW

compiled = njit(error_model="numpy")
(B1, B2), (_, A1, A2) = cases.NUM, cases.DEN
(_, O0, O1), (_, I0, I1), (FAST, GAIN, POLE) = cases.OUTER, cases.INNER, cases.PLANT
BLADES, TERMS = 2, 4
SIZE, HALF = BLADES * TERMS, BLADES * WINDOW


def chain(width=1):
    amplitude = cases.amplitudes(width)

    @compiled
    def run(seconds):
        log, u = np.empty((round(seconds / DT), width)), np.empty(width)
        first, second = np.zeros((STAGES, width)), np.zeros((STAGES, width))
        for k in range(len(log)):
            wave = math.sin(math.tau * HERTZ * DT * k)
            for i in range(width):
                u[i] = amplitude[i] * wave
            for n in range(STAGES):
                for i in range(width):
                    y = first[n, i]
                    first[n, i] = second[n, i] + B1 * u[i] - A1 * y
                    second[n, i] = B2 * u[i] - A2 * y
                    u[i] = y
            for i in range(width):
                log[k, i] = u[i]
        return log

    return run


def loop():
    @compiled
    def run(seconds):
        log = np.empty(round(seconds / FAST))
        y = outer = inner = outer_x = inner_x = 0.0
        for k in range(len(log)):
            log[k], command = y, inner
            if k % 5 == 0:
                error = outer - y
                inner = inner_x + I0 * error
                inner_x = inner + I1 * error
            if k % 20 == 0:
                error = math.sin(math.tau * HERTZ * FAST * k) - y
                outer = outer_x + O0 * error
                outer_x = outer + O1 * error
            y = GAIN * command + POLE * y
        return log

    return run


def cipc():
    data = cases.recording()
    return lambda seconds: _cipc(
        round(seconds / DT), data["loads"], data["azimuth"], data["speed"], math.radians(10)
    )


@compiled
def _cipc(ticks, loads, azimuth, speed, limit):
    log = np.empty((ticks, BLADES))
    fixed, band, low = np.zeros(2), np.zeros(2), np.zeros(2)
    x, v, error = np.zeros(2), np.zeros(2), np.zeros(2)
    for k in range(ticks):
        difference = loads[k, 0] - loads[k, 1]  # The second blade is half a turn on.
        fixed[0], fixed[1] = difference * math.cos(azimuth[k]), difference * math.sin(azimuth[k])
        g = math.tan(abs(speed[k]) * DT)
        for i in range(2):
            middle = (band[i] + g * (fixed[i] - low[i])) / (1 + g * (g + 1)) if g else 0.0
            error[i] = fixed[i] - middle
            band[i], low[i] = 2 * middle - band[i], low[i] + 2 * g * middle if g else fixed[i]
            v[i] = 0.01 * error[i] + x[i]
        length = math.sqrt(v[0] ** 2 + v[1] ** 2)
        pitch = v[0] * math.cos(azimuth[k] + 0.5) + v[1] * math.sin(azimuth[k] + 0.5)
        log[k, 0] = pitch * limit / length if length > limit else pitch
        log[k, 1] = -log[k, 0]
        outward = 0.0
        if length >= limit:
            outward = max(0.0, error[0] * v[0] + error[1] * v[1]) / length**2
        for i in range(2):
            x[i] += DT * (error[i] - outward * v[i])
        length = math.sqrt(x[0] ** 2 + x[1] ** 2)
        if length > limit:
            x *= limit / length
    return log


def sprc():
    data = cases.recording()
    angles = math.tau * np.arange(PERIOD) / PERIOD
    waves = np.column_stack([f(n * angles) for n in (1, 2) for f in (np.sin, np.cos)])
    phi = np.kron(waves, np.eye(BLADES))
    projector = np.ascontiguousarray(np.linalg.pinv(phi))
    return lambda seconds: _sprc(round(seconds / DT), data["loads"], data["pitch"], phi, projector)


@compiled
def _sprc(ticks, loads, pitch, phi, projector):
    count, aging = 2 * HALF, math.sqrt(FORGETTING)
    factor, row = np.zeros((count, count + BLADES)), np.zeros(count + BLADES)
    log, turn = np.zeros((ticks, BLADES)), np.zeros(PERIOD * BLADES)
    theta, x, cost = np.zeros(SIZE), np.zeros(3 * SIZE), np.zeros((3 * SIZE, 3 * SIZE))
    for k in range(ticks):
        if k % PERIOD == 0 and k:
            amplitudes = projector @ loads[k - PERIOD : k].copy().ravel()
            x[:SIZE], x[2 * SIZE :] = amplitudes, amplitudes - x[:SIZE]
            if k >= IDENTIFYING * PERIOD:
                gain, cost = _riccati(projector @ _responses(_solved(factor), phi), cost)
                x[SIZE : 2 * SIZE] = -0.1 * theta - 0.3 * (gain @ x)
                theta += x[SIZE : 2 * SIZE]
                turn = phi @ theta
        for b in range(BLADES):
            log[k, b] = turn[k % PERIOD * BLADES + b]
        if k < PERIOD + WINDOW:
            continue
        for b in range(BLADES):
            for j in range(WINDOW):
                then = k - WINDOW + j
                row[j * BLADES + b] = pitch[then, b] - pitch[then - PERIOD, b]
                row[HALF + j * BLADES + b] = loads[then, b] - loads[then - PERIOD, b]
            row[count + b] = loads[k, b] - loads[k - PERIOD, b]
        for i in range(count):
            diagonal = aging * factor[i, i]
            length = factor[i, i] = math.sqrt(diagonal**2 + row[i] ** 2)
            cos, sin = (diagonal / length, row[i] / length) if length else (1.0, 0.0)
            kept, rest = factor[i, i + 1 :], row[i + 1 :]
            for j in range(len(rest)):
                old = aging * kept[j]
                kept[j], rest[j] = cos * old + sin * rest[j], cos * rest[j] - sin * old
    return log


@compiled
def _solved(factor):
    count = len(factor)
    markov = factor[:, count:].T.copy()
    for i in range(count - 1, -1, -1):
        for b in range(BLADES):
            for j in range(i + 1, count):
                markov[b, i] -= factor[i, j] * markov[b, j]
            markov[b, i] /= factor[i, i]
    return markov


@compiled
def _responses(markov, phi):
    """The predictor over a turn, for each column of φ as past δu, as past δy and as future δu."""
    u, y = np.zeros((HALF + len(phi), 3 * SIZE)), np.zeros((HALF + len(phi), 3 * SIZE))
    u[:HALF, :SIZE] = y[:HALF, SIZE : 2 * SIZE] = phi[-HALF:]
    u[HALF:, 2 * SIZE :] = phi
    for now in range(0, len(phi), BLADES):
        for b in range(BLADES):
            total = y[HALF + now + b]
            for j in range(HALF):
                of_u, of_y, us, ys = markov[b, j], markov[b, HALF + j], u[now + j], y[now + j]
                for column in range(3 * SIZE):
                    total[column] += of_u * us[column] + of_y * ys[column]
    return y[HALF:]


@compiled
def _riccati(responses, cost):
    a, b = np.zeros((3 * SIZE, 3 * SIZE)), np.zeros((3 * SIZE, SIZE))
    a[:SIZE, :SIZE] = b[SIZE : 2 * SIZE] = np.eye(SIZE)
    a[:SIZE, SIZE:] = a[2 * SIZE :, SIZE:] = responses[:, : 2 * SIZE]
    b[:SIZE] = b[2 * SIZE :] = responses[:, 2 * SIZE :]
    for i in range(SIZE):
        cost[i, i] += TERMS / np.sum(responses[i % BLADES :: BLADES, 2 * SIZE :] ** 2)
    gain = np.linalg.solve(np.eye(SIZE) + b.T @ cost @ b, b.T @ cost @ a)
    return gain, a.T @ cost @ (a - b @ gain)
