# Scripts that the tests run inside Airflow. The search for doctests must not import them.
collect_ignore = ["providers.py", "users_dags.py"]
