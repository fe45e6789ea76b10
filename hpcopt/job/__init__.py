"""From a job file to validated settings, and from those to a run."""
