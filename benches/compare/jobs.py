"""Every job, in the order of the table."""

from . import hexagons, images, instruments, volumes
from .job import Jobs

JOBS: Jobs = {
    **images.JOBS,
    **hexagons.JOBS,
    **instruments.JOBS,
    **images.HOLES,
    **volumes.JOBS,
}
