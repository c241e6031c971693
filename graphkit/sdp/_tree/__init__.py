"""The one branch-and-bound tree. Its root alone is the tightened bound."""

from graphkit.sdp._tree._prove import Proved, prove, warn_out_of_reach

__all__ = ["Proved", "prove", "warn_out_of_reach"]
