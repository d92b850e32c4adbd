"""Applied problems on real vectors. `auto` was tuned on `TUNING`, and is judged on `REPORTED`.

Their data are made up here, from fixed seeds. `optimum` is given where it is known.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from constrained_problems import CASES
from numpy import cos, exp, pi, sin, sqrt


class Applied(NamedTuple):
    """With `counts` of constraints and equalities, the function returns (cost, g, h)."""

    function: Callable
    bounds: list[tuple[float, float]]
    optimum: float = math.inf
    counts: tuple[int, int] = (0, 0)


def _noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def _fit(model, truth, bounds, noise=0.0, loss=np.square):
    """Return the fit of a model to its own values at `truth`, with relative noise."""
    data = np.array(model(*truth))
    data *= 1 + noise * _noise(len(truth), *data.shape)
    return Applied(
        lambda x: loss(model(*x.tolist()) - data).sum(), bounds, math.inf if noise else 0
    )


def _distances(count, dimensions):
    first, second = np.triu_indices(count, 1)

    def distances(x):
        points = x.reshape(count, dimensions)
        return sqrt(np.square(points[first] - points[second]).sum(axis=1))

    return distances


def lennard_jones(x, distances=_distances(8, 3)):  # noqa: B008
    attraction = distances(x) ** -6
    return (attraction * (attraction - 2)).sum()


def morse(x, distances=_distances(6, 3)):  # noqa: B008
    attraction = exp(6 * (1 - distances(x)))
    return (attraction * (attraction - 2)).sum()


def packing(x, distances=_distances(7, 2)):  # noqa: B008
    """Points in a square, as far apart as can be. Most end on its sides."""
    return -10 * distances(x).min()


_T = np.linspace(0, 1, 41)
_TURN = 2 * pi * np.arange(101) / 100


def fm_sound(a, u, b, v, c, w):
    return a * sin(u * _TURN + b * sin(v * _TURN + c * sin(w * _TURN)))


def damped_waves(a, u, p, b, v, q):
    return a * exp(-p * _T) * sin(u * _T) + b * exp(-q * _T) * cos(v * _T)


def decays(level, a, p, b, q):
    return level + a * exp(-320 * p * _T) + b * exp(-320 * q * _T)


def peaks(*x):
    height, place, width = np.reshape(x, (3, 3)).T[:, :, None]
    return (height * exp(-(((400 + 300 * _T - place) / width) ** 2))).sum(axis=0)


def diode(light, dark, series, shunt, ideality):
    """A solar cell's current in mA, at given voltages over its junction."""
    volts = 0.8 * _T - 0.2 + series * 0.76 * (1 - _T**12)
    return 1e3 * (light - dark * (exp(volts / (0.0264 * ideality)) - 1) - volts / shunt)


def predator_prey(birth, hunt, death, gain, prey, hunters):
    """Euler's method, which fails where the populations explode."""
    seen = []
    for _ in range(20):
        for _ in range(4):
            prey += 0.1 * prey * (birth - hunt * hunters)
            hunters += 0.1 * hunters * (gain * prey - death)
        seen += prey, hunters
    return np.array(seen) if 0 < prey < 1e6 and 0 < hunters < 1e6 else np.full(40, np.nan)


def epidemic(contact, onset, recovery, waning, exposed):
    """The sick of an SEIRS model. Its steps of two days fail at high rates."""
    well, sick, seen = 1 - exposed, 0.0, []
    for _ in range(60):
        new, immune = 2 * contact * well * sick, 1 - well - exposed - sick
        well += 2 * waning * immune - new
        sick, exposed = (
            sick + 2 * (onset * exposed - recovery * sick),
            exposed * (1 - 2 * onset) + new,
        )
        seen.append(100 * sick)
    return np.array(seen) if all(0 <= s <= 100 for s in seen) else np.full(60, np.nan)


def _radar(n):
    """The spread-spectrum polyphase code of Dukic and Dobrosavljevic."""
    sums, rows = [], []
    for i in range(1, n + 1):
        for row, first, shift in ((2 * i - 2, i, 1), (2 * i - 1, i + 1, 0)):
            for j in range(first, n + 1):
                sums.append([abs(2 * i - j - shift) < k <= j for k in range(1, n + 1)])
                rows.append(row)
    sums, offsets = np.array(sums, float), 0.5 * (np.arange(2 * n - 1) % 2)
    return lambda x: np.abs(offsets + np.bincount(rows, cos(sums @ x))).max()


def antenna(x):
    """The highest side lobe in dB of a symmetric array, by its gaps and amplitudes."""
    field = cos(2 * pi * np.outer(0.18 + 0.82 * _T, x[:5].cumsum() - x[0] / 2)) @ x[5:]
    return 20 * math.log10(np.abs(field).max() / x[5:].sum())


def coating(x):
    """The mean reflectance in percent of glass under layers of these thicknesses in nm."""
    admittance, waves = 1.52, 2 * pi / (400 + 400 * _T[::4])
    for thickness, index in zip(x.tolist(), (2.3, 1.38) * 3, strict=True):
        turn = 1j * np.tan(index * thickness * waves)
        admittance = (admittance + index * turn) / (1 + admittance / index * turn)
    return 100 * np.square(np.abs((1 - admittance) / (1 + admittance))).mean()


def iir_filter(x, z=exp(-1j * pi * _T)):  # noqa: B008
    """The worst ripple in percent of a low-pass filter of two sections."""
    gain, a, b, c, d, e, f, g, h = x.tolist()
    top, bottom = (1 + z * (a + b * z)) * (1 + z * (c + d * z)), 1 + z * (e + f * z)
    response = np.abs(gain * top / (bottom * (1 + z * (g + h * z))))
    return 100 * max(np.abs(response[:13] - 1).max(), response[17:].max())


def _dispatch(units, seed):
    """Power plants with valve points. The last one makes up the demand, at a penalty if it cannot."""
    rng = np.random.default_rng(seed)
    low, width = rng.uniform(0, 60, units), rng.uniform(60, 600, units)
    linear, square, ripple, pace = rng.uniform(
        [7.7, 3e-4, 100, 0.035], [8.6, 3e-3, 300, 0.085], (units, 4)
    ).T

    def cost(x):
        power = np.append(x, (low + 0.55 * width).sum() - x.sum())
        miss = max(low[-1] - power[-1], power[-1] - low[-1] - width[-1], 0)
        valves = np.abs(ripple * sin(pace * (low - power)))
        return (power * (linear + square * power) + valves).sum() + 100 * miss

    return Applied(cost, list(zip(low, low + width, strict=True))[:-1])


def clusters(x, points=_noise(1, 40, 1, 2) + 3 * _noise(2, 8, 1, 2).repeat(5, 0)):  # noqa: B008
    return np.square(points - x.reshape(5, 2)).sum(axis=2).min(axis=1).sum()


def wind_farm(x):
    """The percentage that 6 turbines lose in each other's wakes, under wind from three sides."""
    places = x[::2] + 1j * x[1::2]
    gaps = (places[:, None] - places) * exp(1j * np.array([0, 0.5, 1.9]))[:, None, None]
    width = 40 + 0.1 * np.abs(gaps.real)
    wakes = (gaps.real > 0) * 0.6 * (40 / width) ** 2 * exp(-((gaps.imag / width) ** 2))
    return 100 - 100 * ((1 - sqrt(np.square(wakes).sum(axis=2))) ** 3).mean()


def pendulum(torques):
    """Swing up with too weak a motor, so that most torques end at a limit."""
    angle = speed = 0.0
    for torque in torques.repeat(5).tolist():
        speed += 0.2 * (torque - math.sin(angle) - 0.02 * speed)
        angle += 0.2 * speed
    return 10 * (1 + math.cos(angle)) + speed**2 + torques @ torques


def reactor(temperatures):
    """The yield in percent of B in A -> B -> C, in a batch with a profile of temperatures."""
    a, b = 1.0, 0.0
    for kelvin in temperatures.tolist():
        first, second = 4e3 * math.exp(-2500 / kelvin), 6.2e5 * math.exp(-5000 / kelvin)
        for _ in range(3):
            made = a - a / (1 + first * a / 45)
            a, b = a - made, (b + made) / (1 + second / 45)
    return -100 * b


def pid(x):
    """The time-weighted error of a saturating controller on a delayed plant. Unstable ones fail."""
    p, i, d, weight = x.tolist()
    y = speed = total = error = 0.0
    queue = [0.0] * 3
    for step in range(80):
        total += 0.2 * (1 - y)
        queue.append(max(-4.0, min(4.0, p * (weight - y) + i * total - d * speed)))
        speed += 0.2 * (queue[step] - y - 0.6 * speed)
        y += 0.2 * speed
        error += 0.04 * step * abs(1 - y)
    return error if error < 300 else math.nan


def keane(x):
    waves = cos(x) ** 2
    height = abs(waves @ waves - 2 * waves.prod()) / sqrt(np.arange(1, 11) @ (x * x))
    return -10 * height, [0.75 - x.prod(), x.sum() - 75], []


def welded_beam(x):
    h, length, t, b = x.tolist()
    first, radius = 6000 / (2**0.5 * h * length), math.hypot(length, h + t) / 2
    inertia = 8**0.5 * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    second = 6000 * (14 + length / 2) * radius / inertia
    shear = math.sqrt(first**2 + first * second * length / radius + second**2)
    buckling = 4.013 * 5e6 * t * b**3 / 196 * (1 - t / 28 * 0.625**0.5)
    g = [shear - 13600, 504000 / (b * t * t) - 30000, h - b, 2.1952 / (t**3 * b) - 0.25]
    return 1.10471 * h * h * length + 0.04811 * t * b * (14 + length), [*g, 6000 - buckling], []


def speed_reducer(x):
    b, m, z, first, second, c, d = x.tolist()
    cost = 0.7854 * b * m * m * (3.3333 * z * z + 14.9334 * z - 43.0934) - 1.508 * b * (
        c * c + d * d
    )
    cost += 7.4777 * (c**3 + d**3) + 0.7854 * (first * c * c + second * d * d)
    shares = [
        *(27 / (b * m * m * z), 397.5 / (b * (m * z) ** 2), m * z / 40, 5 * m / b, b / (12 * m)),
        *(1.93 * first**3 / (m * z * c**4), 1.93 * second**3 / (m * z * d**4)),
        math.sqrt((745 * first / (m * z)) ** 2 + 16.9e6) / (110 * c**3),
        math.sqrt((745 * second / (m * z)) ** 2 + 157.5e6) / (85 * d**3),
        *((1.5 * c + 1.9) / first, (1.1 * d + 1.9) / second),
    ]
    return cost, [share - 1 for share in shares], []


def _design(name):
    case = CASES[name]
    lower, upper, _ = np.broadcast_arrays(case.lower, case.upper, case.start)
    counts = tuple(map(len, case.function(*case.start)[1:]))
    bounds = list(zip(lower, upper, strict=True))
    return Applied(lambda x: case.function(*x), bounds, case.optimum, counts)


TUNING = {
    "Morse cluster": Applied(morse, [(0, 3)] * 18),
    "damped waves": _fit(damped_waves, (3, 41, 2, 2, 17, 0.5), [(0, 10), (0, 100), (0, 9)] * 2),
    "antenna": Applied(antenna, [(0.25, 1.2)] * 5 + [(0.1, 1)] * 5),
    "decays": _fit(decays, (4, 19, 0.013, -15, 0.022), [(0, 50), *[(-99, 99), (0, 1)] * 2], 0.02),
    "predator and prey": _fit(
        predator_prey, (1.1, 0.4, 0.9, 0.2, 8, 2), [(0, 4), (0, 1)] * 2 + [(1, 20)] * 2, 0.05
    ),
    "dispatch, 9 plants": _dispatch(9, 1),
    "packing": Applied(packing, [(0, 1)] * 14, -10 * (4 - 12**0.5)),
    "coating": Applied(coating, [(0, 300)] * 6),
    "clusters": Applied(clusters, [(-10, 10)] * 10),
    "pendulum": Applied(pendulum, [(-0.3, 0.3)] * 14),
    "Keane's bump": Applied(keane, [(1e-6, 10)] * 10, counts=(2, 0)),
    **{name: _design(name) for name in ("spring", "g10", "g05")},
}
_REDUCER = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
REPORTED = {
    "Lennard-Jones cluster": Applied(lennard_jones, [(-1, 2.5)] * 24, -19.821489),
    "FM sound": _fit(fm_sound, (1, 5, -1.5, 4.8, 2, 4.9), [(-6.4, 6.35)] * 6),
    "radar code": Applied(_radar(12), [(0, 2 * pi)] * 12),
    "peaks, robust fit": _fit(
        peaks,
        (9, 480, 25, 4, 530, 15, 2, 640, 30),
        [(0, 50), (400, 700), (1, 200)] * 3,
        0.05,
        np.abs,
    ),
    "solar cell": _fit(
        diode,
        (0.76, 3.2e-7, 0.036, 54, 1.48),
        [(0, 1), (0, 1e-6), (0, 0.5), (1, 100), (1, 2)],
        0.01,
    ),
    "epidemic": _fit(
        epidemic, (0.6, 0.2, 0.12, 0.01, 1e-3), [(0, 3), (0, 1), (0, 1), (0, 0.2), (0, 0.05)], 0.05
    ),
    "dispatch, 13 plants": _dispatch(13, 2),
    "IIR filter": Applied(iir_filter, [(0, 1), *[(-2, 2), (-1, 1)] * 2, *[(-2, 2), (0, 0.98)] * 2]),
    "wind farm": Applied(wind_farm, [(0, 500), (0, 300)] * 6),
    "reactor": Applied(reactor, [(298, 360)] * 15),
    "PID controller": Applied(pid, [(0, 5), (0, 3), (0, 5), (0, 1)]),
    "welded beam": Applied(
        welded_beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852, (5, 0)
    ),
    "speed reducer": Applied(speed_reducer, _REDUCER, 2994.471066, (11, 0)),
    **{name: _design(name) for name in ("vessel", "g13")},
}
