"""Reads rows of x, y and values, a blank line, and rows of x and y. Prints the values there."""

import sys

import numpy as np
from scipy.interpolate import griddata

known, wanted = (np.loadtxt(part.splitlines()) for part in sys.stdin.read().split("\n\n"))
np.savetxt(sys.stdout, griddata(known[:, :2], known[:, 2:], wanted, "cubic"))
