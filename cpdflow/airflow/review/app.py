"""The app that the plugin mounts. Airflow leaves a plugin's routes open, so each asks itself."""

from cpdflow.airflow.review.permissions import visitor
from cpdflow.review.routes import create_app

app = create_app(visitor, "This page needs your Airflow login. Log in there, then come back.")
