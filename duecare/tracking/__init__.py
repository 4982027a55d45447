"""MLflow, for every job."""
