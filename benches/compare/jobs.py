"""Every job, in the order of the table."""

from . import hexagons, images, instruments, shrinking, volumes
from .job import Jobs

JOBS: Jobs = {
    **images.JOBS,
    **shrinking.JOBS,
    **hexagons.JOBS,
    **instruments.JOBS,
    **images.HOLES,
    **volumes.JOBS,
}
