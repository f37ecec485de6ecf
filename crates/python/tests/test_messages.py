"""A refusal names the option that is at fault, in the caller's own terms."""

import re

import numpy as np
import pytest

from hexwarp import Plan, hex_to_hex, resize, warp

A = np.ones((10, 12))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: warp(A, rotate=1, order=(1, 2, 3)), "resampled axes, not 3 for 2 axes"),
        (lambda: warp(A, rotate=1, order=(1, 2), method="least-squares"), "squares, not 1 and 2"),
        (lambda: warp(A, corners=np.zeros((4, 2))), "three of the corners lie on one line"),
        (lambda: resize(A, scale=(1, 2, 3)), "scale has 3 numbers, but the input has only"),
        (lambda: hex_to_hex(A, to_spacing=-1), "to_spacing must be positive"),
        (lambda: hex_to_hex(A, to_row_spacing=99), "to_row_spacing must be from 0.05"),
        (lambda: hex_to_hex(A, spacing=-1), "the spacing must be positive"),
        (lambda: Plan.warp(A, rotate=1), "not the array itself"),
        (lambda: Plan.warp(A.shape, rotate=1, dtype="f4"), "dtype is an option of calling a plan"),
        (lambda: Plan.warp(A.shape, rotate=1)(A[None]), "give axes"),
    ],
)
def test_a_refusal(call, words):
    with pytest.raises((TypeError, ValueError), match=re.escape(words)):
        call()
