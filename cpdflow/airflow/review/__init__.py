"""The review app with Airflow's logins and rights."""
