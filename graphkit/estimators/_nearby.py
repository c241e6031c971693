"""The modules in which a pickle of release 0.1.0 looks for classes that have moved since."""

import sys

from graphkit.estimators import _mvu

sys.modules[f"{__name__}._distances"] = sys.modules[f"{__name__}._graph"] = _mvu
