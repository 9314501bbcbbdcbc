"""The app that the plugin mounts. Airflow leaves a plugin's routes open, so each asks itself."""

from cpdflow.airflow.review.access import visitor
from cpdflow.review.app import create_app

app = create_app(visitor, "This page needs your Airflow login. Log in there, then come back.")
