"""Prometheus's own `promtool` judges the metrics and the alert rules."""

import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

pytest.importorskip("prometheus_client", reason="needs the 'live' extra")

from aoi_planner.web.metrics import DeviceFigures, Figures, VehicleFigures, dump_metrics

RULES = Path(__file__).parents[2] / "config/alerts.yaml"
TIMES = {"age_limit_s": "600", "overdue_s": "600", "predicted_age_s": "500", "peak_age_s": "490"}
FRESH = {"waiting_age_s": "40", "freshness": "fresh", "visits": "7", "misses": "0", **TIMES}
WELL = Figures(True, (DeviceFigures("a", FRESH),), (VehicleFigures("uav1", "flying", 80),))


def promtool(*arguments, **options):
    if not shutil.which("promtool"):
        pytest.skip("needs Prometheus's promtool on the path")
    result = subprocess.run(["promtool", *arguments], capture_output=True, **options)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def with_device(**values):
    return WELL._replace(devices=(DeviceFigures("a", FRESH | values),))


def with_drone(state, battery_pct):
    return WELL._replace(vehicles=(VehicleFigures("uav1", state, battery_pct),))


def test_an_age_that_is_not_known_is_infinite():
    unknown = DeviceFigures("a", {"least_age_s": "5", "freshness": "unknown"})
    assert b'aoi_device_age_seconds{device="a"} +Inf' in dump_metrics(Figures(True, (unknown,)))


def test_the_names_are_as_prometheus_advises_and_any_id_is_a_label():
    figures = WELL._replace(devices=(*WELL.devices, DeviceFigures('"}\\\n{é', FRESH)))
    promtool("check", "metrics", input=dump_metrics(figures))


@pytest.mark.parametrize(
    ("figures", "alert"),
    [
        (WELL, None),
        (with_drone("ready", 5), None),
        (with_device(freshness="overdue"), "AoiDataOverdue"),
        (with_device(freshness="nearly_overdue"), "AoiDataNearlyOverdue"),
        (with_device(freshness="unknown"), "AoiAgeUnknown"),
        (with_device(misses="1"), "AoiDeviceDoesNotAnswer"),
        (with_drone("lost", None), "AoiDroneNeedsAnOperator"),
        (with_drone("flying", 10), "AoiBatteryLowInFlight"),
        (Figures(), "AoiPatrolNotReporting"),
    ],
)
def test_each_trouble_fires_its_own_alert_and_no_other(tmp_path, figures, alert):
    lines = dump_metrics(figures).decode().splitlines()
    samples = [line.rsplit(" ", 1) for line in lines if not line.startswith("#")]
    series = [
        {"series": name, "values": f"{value}+{value if 'misses' in name else 0}x30"}
        for name, value in samples
    ]
    firing = [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else []
    query = 'count by (alertname) (ALERTS{alertstate="firing"})'
    check = {"expr": query, "eval_time": "20m", "exp_samples": firing}
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    (tmp_path / "test.yaml").write_text(
        yaml.safe_dump({"rule_files": [str(RULES)], "tests": [test]})
    )
    promtool("test", "rules", tmp_path / "test.yaml")
