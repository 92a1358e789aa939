"""SPRC as the paper writes it, with the lifted matrices formed in full, for a fixed period."""

import numpy as np
from scipy.linalg import solve_triangular


def batch_markov(delta_u, delta_y, window, forgetting):
    """Weighted least squares over all the differences given."""
    rows = range(window, len(delta_y))
    regressors = np.array(
        [np.r_[delta_u[k - window : k].ravel(), delta_y[k - window : k].ravel()] for k in rows]
    )
    weights = np.sqrt(forgetting) ** np.arange(len(rows))[::-1, None]
    return np.linalg.lstsq(weights * regressors, weights * delta_y[window:], rcond=None)[0].T


class Identifier:
    def __init__(self, blades, window, period, forgetting):
        self.window, self.period, self.forgetting = window, period, forgetting
        self.count = 2 * blades * window
        self.factor = np.zeros((self.count, self.count + blades))
        self.samples = []

    def add(self, u, y):
        span = self.period + self.window + 1
        self.samples = [*self.samples, (u, y)][-span:]
        if len(self.samples) == span:
            samples = np.array(self.samples)
            delta = samples[self.period :] - samples[: -self.period]
            row = np.r_[delta[:-1, 0].ravel(), delta[:-1, 1].ravel(), delta[-1, 1]]
            stacked = np.vstack([np.sqrt(self.forgetting) * self.factor, row])
            self.factor = np.linalg.qr(stacked, mode="r")[: self.count]

    def markov(self):
        return solve_triangular(self.factor[:, : self.count], self.factor[:, self.count :]).T


class Repetitive:
    def __init__(self, blades, period, harmonics, alpha=1.0, beta=0.3, effort=1.0, direction=1):
        self.blades, self.period = blades, period
        self.alpha, self.beta, self.effort = alpha, beta, effort
        angles = direction * 2 * np.pi * np.arange(period) / period
        waves = np.column_stack([f(n * angles) for n in harmonics for f in (np.sin, np.cos)])
        self.phi = np.kron(waves, np.eye(blades))
        self.projector = np.linalg.pinv(self.phi)
        size = self.phi.shape[1]
        self.theta, self.delta_theta, self.amplitudes = np.zeros(size), np.zeros(size), None
        self.cost = np.zeros((3 * size, 3 * size))

    def lifted(self, markov):
        """ΓKu, ΓKy and H, each of P * blades rows and columns."""
        blades, period = self.blades, self.period
        window = markov.shape[1] // (2 * blades)
        bands = []
        for half in np.hsplit(markov, 2):
            # Row k weighs the samples of two turns: the past one, then the one predicted.
            band = np.zeros((period * blades, 2 * period * blades))
            for k in range(period):
                columns = slice((period + k - window) * blades, (period + k) * blades)
                band[k * blades : (k + 1) * blades, columns] = half
            bands.append(np.hsplit(band, 2))
        (gamma_ku, h), (gamma_ky, g) = bands
        closing = np.linalg.inv(np.eye(len(g)) - g)
        return closing @ gamma_ku, closing @ gamma_ky, closing @ h

    def end_turn(self, loads, markov):
        """Takes a turn's loads, a row per sample, and gives the next turn's pitch."""
        amplitudes = self.projector @ np.ravel(loads)
        change = 0 * amplitudes if self.amplitudes is None else amplitudes - self.amplitudes
        mu, my, mh = (self.projector @ matrix @ self.phi for matrix in self.lifted(markov))
        one, zero = np.eye(len(mh)), np.zeros_like(mh)
        a = np.block([[one, mu, my], [zero, zero, zero], [zero, mu, my]])
        b = np.vstack([mh, one, mh])
        gains = np.sum(mh**2, axis=1).reshape(-1, self.blades).mean(axis=0)
        q = np.diag(np.r_[np.resize(1 / gains, len(mh)), np.zeros(2 * len(mh))])
        p = self.cost + q
        k = np.linalg.solve(self.effort * one + b.T @ p @ b, b.T @ p @ a)
        self.cost = a.T @ p @ (a - b @ k)
        theta = (
            self.alpha * self.theta - self.beta * k @ np.r_[amplitudes, self.delta_theta, change]
        )
        self.theta, self.delta_theta, self.amplitudes = theta, theta - self.theta, amplitudes
        return (self.phi @ theta).reshape(self.period, self.blades)
