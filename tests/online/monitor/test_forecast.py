import numpy as np
import pytest

from cpdflow.online.monitor import forecast, kernel


def test_forecasts_are_those_of_weighted_least_squares():
    readings = np.random.default_rng(0).normal(size=80).cumsum()
    sensor, scratch = np.zeros(1, (np.record, kernel.SENSOR))[0], np.empty(forecast.SCRATCH)
    rows, retention = [], 0.99
    for position, reading in enumerate(readings):
        past = [sensor.last, sensor.second_last, sensor.smoothed, sensor.twice_smoothed]
        row = np.array([1, position, *past])
        expected, inflation = forecast.predict(sensor, float(position), scratch)
        if position > 12:
            weighted = np.array(rows).T * retention ** np.arange(position)[::-1]
            inverse = np.linalg.inv(weighted @ rows)
            assert expected == pytest.approx(row @ inverse @ weighted @ readings[:position])
            assert inflation == pytest.approx(1 + row @ inverse @ row)
        forecast.learn(sensor, reading, scratch, retention, forecast.REGRESSORS)
        rows.append(row)
