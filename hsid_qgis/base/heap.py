"""TRANSITION: import it from `lapack`."""

from .lapack import release_freed_memory as release_freed_memory
