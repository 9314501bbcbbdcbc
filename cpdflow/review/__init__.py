"""The review app: one FastAPI application, which `cpdflow serve` runs and Airflow mounts."""
