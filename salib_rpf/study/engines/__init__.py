"""Where a study's batches are run: here, in local workers, or on a cluster."""
