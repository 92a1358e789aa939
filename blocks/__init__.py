"""The block library. Graph files use these names as `type`."""

from rategraph.engine.subsystem import Inport, Outport, Subsystem

from .arithmetic import Gain, Sum
from .channels import DaqIn, DaqOut, Encoder, ServoIn, ServoOut
from .coleman import Coleman, InverseColeman
from .delays import Delay, UnitDelay
from .feedback import PI
from .filters import Notch
from .identifier import MarkovIdentifier
from .inflow import BladeWind, Inflow
from .linear import Integrator, StateSpace, TransferFunction
from .nonlinear import Quantizer, RateLimiter, Saturation
from .recordings import FromFile
from .repetitive import RepetitiveControl
from .safety import Trip
from .sources import Clock, Constant, Excitation, Noise, Sine, Step
from .transitions import RateTransition
from .turbine import Aerodynamics, Drivetrain

__all__ = [
    "PI",
    "Aerodynamics",
    "BladeWind",
    "Clock",
    "Coleman",
    "Constant",
    "DaqIn",
    "DaqOut",
    "Delay",
    "Drivetrain",
    "Encoder",
    "Excitation",
    "FromFile",
    "Gain",
    "Inflow",
    "Inport",
    "Integrator",
    "InverseColeman",
    "MarkovIdentifier",
    "Noise",
    "Notch",
    "Outport",
    "Quantizer",
    "RateLimiter",
    "RateTransition",
    "RepetitiveControl",
    "Saturation",
    "ServoIn",
    "ServoOut",
    "Sine",
    "StateSpace",
    "Step",
    "Subsystem",
    "Sum",
    "TransferFunction",
    "Trip",
    "UnitDelay",
]
