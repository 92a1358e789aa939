"""Linear time-invariant systems."""

import numpy as np

from rategraph.engine import BadValue, Block, Derived, Input, Output, Parameter, State

from . import discretize

_DOMAIN = "z for a discrete system, s for a continuous one"
_METHOD = "how a continuous system is sampled"


class Integrator(Block):
    """Forward Euler integrator: y[k] = x[k], x[k+1] = x[k] + dt * u[k], x[0] = initial."""

    u = Input(feedthrough=False)
    y = Output(like=u)
    initial = Parameter(0.0, like=u)
    x = State(like=u, initial=initial)

    def output(self) -> None:
        for i in range(self.y.size):
            self.y[i] = self.x[i]

    def update(self) -> None:
        for i in range(self.x.size):
            self.x[i] += self.dt * self.u[i]


class TransferFunction(Block):
    """y = (num / den) u, from rest, for each element of u. Powers of z or s descend.

    It has feedthrough only if num is as long as den, or if `method` is tustin.
    """

    num = Parameter(shape=(None,), doc="the numerator's coefficients")
    den = Parameter(shape=(None,), doc="the denominator's coefficients")
    domain = Parameter(choices=("z", "s"), doc=_DOMAIN)
    method = Parameter("zoh", choices=discretize.METHODS, doc=_METHOD)
    u = Input(feedthrough=lambda block: block.direct)
    y = Output(like=u)
    b = Derived("the numerator, as long as a")
    a = Derived("the denominator, with a[0] = 1")
    direct = Derived()
    incremental = Derived("whether a and b are in powers of z - 1, not of z")
    x = State(shape=lambda block: (len(block.a) - 1, block.u.size))
    latest = State(like=u, doc="a copy of y, since an update that names no output is cheaper")

    def check(self) -> None:
        num, den = (np.trim_zeros(np.ravel(p), "f") for p in (self.num, self.den))
        if not den.size:
            raise BadValue("den must not be all zeros", field="den")
        if num.size > den.size:
            remedy = "give den at least as many coefficients: no block can know its future input"
            raise BadValue("num has a higher degree than den", remedy, field="num")
        self.b, self.a = np.pad(num, (den.size - num.size, 0)) / den[0], den / den[0]

    def prepare(self) -> None:
        self.incremental = False
        if self.a.size == 1:
            self.b, self.a = np.append(self.b, 0.0), np.append(self.a, 0.0)
        elif self.domain == "s":
            self.b, self.a = discretize.polynomials(self.b, self.a, self.dt, self.method)
            self.incremental = True
        self.direct = bool(self.b[0])

    def output(self) -> None:
        for i in range(self.y.size):
            self.latest[i] = self.x[0, i] + self.b[0] * self.u[i] if self.direct else self.x[0, i]
            self.y[i] = self.latest[i]

    def update(self) -> None:
        order = len(self.x)
        for n in range(order):
            for i in range(self.u.size):
                inflow = self.x[n + 1, i] if n + 1 < order else 0.0
                step = inflow + self.b[n + 1] * self.u[i] - self.a[n + 1] * self.latest[i]
                self.x[n, i] = self.x[n, i] + step if self.incremental else step


class StateSpace(Block):
    """y[k] = C x[k] + D u[k] and x[k+1] = A x[k] + B u[k], or dx/dt = A x + B u in domain s.

    It has feedthrough only if D is not zero, or if `method` is tustin.
    """

    A = Parameter(shape=..., doc="n by n")
    B = Parameter(shape=..., doc="n by inputs; a plain list is one column")
    C = Parameter(shape=..., doc="outputs by n; a plain list is one row")
    D = Parameter(0.0, shape=..., doc="outputs by inputs")
    domain = Parameter(choices=("z", "s"), doc=_DOMAIN)
    method = Parameter("zoh", choices=discretize.METHODS, doc=_METHOD)
    initial = Parameter(0.0, shape=..., doc="x[0]")
    u = Input(shape=lambda block: block.b.shape[1:], feedthrough=lambda block: block.direct)
    y = Output(shape=lambda block: (len(block.c),) if len(block.c) > 1 else ())
    a = Derived()
    b = Derived()
    c = Derived()
    d = Derived()
    direct = Derived()
    start = Derived()
    x = State(shape=lambda block: (len(block.a),), initial=start)
    next_x = State(like=x)

    def check(self) -> None:
        a, c = np.atleast_2d(self.A, self.C)
        order = len(a)
        b = self.B if self.B.ndim > 1 else self.B.reshape((-1, 1) if order > 1 else (1, -1))
        ports = (len(c), b.shape[1])
        d = self.D if self.D.any() or self.D.size > 1 else np.zeros(ports)
        d = d.reshape(ports) if d.ndim < 2 and 1 in ports and d.size == max(ports) else d
        start = np.full(order, self.initial) if self.initial.size == 1 else self.initial
        for name, value, shape in (
            ("A", a, (order, order)),
            ("B", b, (order, ports[1])),
            ("C", c, (ports[0], order)),
            ("D", d, ports),
            ("initial", start, (order,)),
        ):
            if value.shape != shape:
                cause = f"{name} must have shape {list(shape)}, but has {list(value.shape)}"
                raise BadValue(cause, "write a matrix as a list of rows", field=name)
        self.a, self.b, self.c, self.d, self.start = a, b, c, d, start

    def prepare(self) -> None:
        if self.domain == "s":
            if self.method == "tustin":  # Its state is x less half a step of the dynamics.
                self.start = self.start - self.dt / 2 * self.a @ self.start
            system = discretize.state_space(self.a, self.b, self.c, self.d, self.dt, self.method)
            growth, self.b, self.c, self.d = system
            self.a = np.eye(len(growth)) + growth
        self.direct = bool(self.d.any())

    def output(self) -> None:
        for i in range(self.y.size):
            total = 0.0
            for j in range(self.x.size):
                total += self.c[i, j] * self.x[j]
            for j in range(self.u.size if self.direct else 0):
                total += self.d[i, j] * self.u[j]
            self.y[i] = total

    def update(self) -> None:
        for i in range(self.x.size):
            total = 0.0
            for j in range(self.x.size):
                total += self.a[i, j] * self.x[j]
            for j in range(self.u.size):
                total += self.b[i, j] * self.u[j]
            self.next_x[i] = total
        for i in range(self.x.size):
            self.x[i] = self.next_x[i]
