"""`cpdflow compile`"""

from cpdflow.cli.printing import print_lines


def compile_ahead() -> None:
    """Compile now what detect, run and watch need at their defaults, so they start quickly."""
    from cpdflow import detect, online
    from cpdflow.simulation import simulate_machine, simulate_plant

    # numba compiles what is called, so these take every usual path: wear, a load, and an alarm.
    for readings in (simulate_machine(1).readings, simulate_plant("pump", 1).readings):
        detect(readings)
        online.Monitor().update_many(readings)
    monitor = online.Monitor()
    for row in readings[: 2 * monitor.warm_up].to_dict("records"):
        monitor.update(row)
    print_lines(["Compiled."])
