"""The model of one sensor, which `detect` smooths and `Monitor` filters."""
