"""Live scopes and tuning. The names below are the public ones."""

from .client import Scope, ScopeError

__all__ = ["Scope", "ScopeError"]
