"""The jobs, written by hand for other engines: `python -m peers.polars_jobs JOB SOURCE TARGET`."""
