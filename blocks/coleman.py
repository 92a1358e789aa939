"""Transforms between the blades and the fixed frame, by ROSCO's conventions."""

import math

from rategraph.engine import Input, Output, Parameter

from .exportable import Exportable


class _Transform(Exportable):
    static = True

    harmonic = Parameter(1, dtype=int, at_least=1, doc="n")
    offset = Parameter(0.0, unit="rad", doc="δ, added to the azimuth")

    def phase(self, azimuth: float, blade: int, blades: int) -> float:
        angle: float = self.harmonic * (azimuth + math.tau * blade / blades + self.offset)
        return angle


class Coleman(_Transform):
    """Blade loads M to y = [tilt, yaw]. The blade count B is the width of `loads`.

    tilt = (2/B) Σ M_b cos n(ψ_b + δ)
    yaw  = (2/B) Σ M_b sin n(ψ_b + δ),    ψ_b = azimuth + 2π(b - 1)/B
    """

    loads = Input(shape=(None,))
    azimuth = Input(shape=(), unit="rad")
    y = Output(shape=(2,), unit=loads)

    def output(self) -> None:
        blades = self.loads.size
        tilt = yaw = 0.0
        for blade in range(blades):
            phase = self.phase(self.azimuth, blade, blades)
            tilt += self.loads[blade] * math.cos(phase)
            yaw += self.loads[blade] * math.sin(phase)
        self.y[0] = 2.0 / blades * tilt
        self.y[1] = 2.0 / blades * yaw


class InverseColeman(_Transform):
    """u = [tilt, yaw] to a value for each of B blades. A positive δ makes up for actuator lag.

    y_b = tilt cos n(ψ_b + δ) + yaw sin n(ψ_b + δ),    ψ_b = azimuth + 2π(b - 1)/B
    """

    blades = Parameter(dtype=int, at_least=1, doc="B")
    u = Input(shape=(2,))
    azimuth = Input(shape=(), unit="rad")
    y = Output(shape=lambda block: (block.blades,), unit=u)

    def output(self) -> None:
        for blade in range(self.y.size):
            phase = self.phase(self.azimuth, blade, self.y.size)
            self.y[blade] = self.u[0] * math.cos(phase) + self.u[1] * math.sin(phase)
