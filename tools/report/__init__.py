"""Reports: one HTML page of tables and figures, which needs nothing else."""
