"""The predictive law and its identifier for one mode, in complex NumPy with batch solvers."""

import numpy as np


def as_complex(parts, axis=-1):
    return np.take(parts, 0, axis) + 1j * np.take(parts, 1, axis)


def as_parts(values, axis=-1):
    return np.stack([values.real, values.imag], axis)


def first_move(response, predictor, disturbance, sent, horizon, effort):
    """Minimises the cost by simulating the horizon. The histories have their newest value first."""

    def residuals(plan):
        d, u, loads = list(disturbance), list(sent), []
        for move in plan:
            u.insert(0, move)
            d.insert(0, np.dot(predictor, d[: len(predictor)]))
            loads.append(np.dot(response, u[: len(response)]) + d[0])
        peak = abs(np.cumsum(response)).max()
        return np.r_[np.array(loads) / peak, np.sqrt(effort) * np.diff(np.r_[sent[0], plan])]

    free = residuals(np.zeros(horizon))
    forced = np.transpose([residuals(unit) - free for unit in np.eye(horizon)])
    return np.linalg.lstsq(forced, -free)[0][0]


class WeightedRows:
    def __init__(self, forgetting):
        self.aging, self.rows = np.sqrt(forgetting), []

    def add(self, *rows):
        self.rows = [self.aging * row for row in self.rows] + list(rows)

    def solve(self):
        rows = np.array(self.rows)
        return np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]


def less_mean(values, mean, least_share):
    result = []
    for count, value in enumerate(values, 1):
        result.append(value - mean)
        mean += max(least_share, 1 / count) * result[-1]
    return np.array(result)


def running_mean(values, least_share):
    shares = np.maximum(least_share, 1 / np.arange(1, len(values) + 1))
    return np.cumsum(shares * less_mean(values, 0, least_share))


def identify(loads, pitch, taps, order, forgetting, washout_ticks, ridge, refit, turn):
    """Returns the last response and predictor. The response is solved on tick `turn` of `refit`."""
    start = order + taps + 1  # Zeros stand for the time before the first tick.
    y = np.r_[np.zeros(start), less_mean(loads, loads[0], 1 / washout_ticks)]
    u = np.r_[np.zeros(start), less_mean(pitch, 0, 1 / washout_ticks)]
    g, a, noise, power, learnt = np.zeros(taps), np.zeros(order, complex), 0, 0, 0
    for_g, for_a = WeightedRows(forgetting), WeightedRows(forgetting)

    def past(x, newest, count):
        return x[newest - np.arange(count)]

    def rest(now):
        return np.array([y[k] - g @ past(u, k - 1, taps) for k in range(now, now - order - 1, -1)])

    for tick in range(len(loads)):
        now, d = start + tick, rest(start + tick)
        noise += (abs(d[0] - a @ d[1:]) ** 2 - noise) / min(tick + 1, 100)
        power += (abs(d[0]) ** 2 - power) / min(tick + 1, 500)
        weighted_ticks = sum(forgetting**age for age in range(len(for_g.rows) // 2))
        if tick % refit == turn and weighted_ticks >= 3 * taps:
            g = for_g.solve()
        if tick % refit == turn + 1 and learnt >= 3 * order:
            a = for_a.solve()
        if tick < order + taps:
            continue
        weight, whiten = (noise + ridge**2 * power) ** -0.5, np.r_[1, -a]
        if learnt >= 3 * order:
            pitches = [whiten @ past(u, now - 1 - i, order + 1) for i in range(taps)]
            row = weight * np.r_[pitches, whiten @ past(y, now, order + 1)]
            for_g.add(row.real, row.imag)
        learnt += 1
        penalty = ridge * np.sqrt(power * order) * np.eye(order + 1)[learnt % order]
        for_a.add(weight * np.roll(rest(now), -1), weight * penalty)
    return g, a
