"""hexwarp beside its peers. `cargo xtask compare` installs them and runs this."""

import os

# Before the libraries that read these are loaded.
for name in ["LSRESIZE", "NUMBA", "OMP", "OPENBLAS"]:
    os.environ[f"{name}_NUM_THREADS"] = "1"
