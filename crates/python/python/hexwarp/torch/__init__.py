"""Resampling in PyTorch, with gradients. It needs PyTorch, which `import hexwarp` does not load.

The work is done on the CPU, with `torch.get_num_threads()` threads. A tensor on another device is
copied there and back. `float32` and `float64` keep their type, and half precision goes through
`float32`.
"""

from ._grid_sample import grid_sample
from ._resample import Resample

__all__ = ["Resample", "grid_sample"]
