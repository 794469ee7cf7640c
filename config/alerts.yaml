# Prometheus alert rules for a patrol. docs/metrics.md says how to use them.
groups:
  - name: aoi_planner
    rules:
      - alert: AoiDataOverdue
        expr: aoi_device_freshness{freshness="overdue"} == 1
        labels: {severity: critical}
        annotations: {summary: "The data of {{ $labels.device }} is older than its limit"}
      - alert: AoiDataNearlyOverdue
        expr: aoi_device_freshness{freshness="nearly_overdue"} == 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The data of {{ $labels.device }} is about to miss its limit"}
      - alert: AoiAgeUnknown
        expr: aoi_device_freshness{freshness="unknown"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The age of {{ $labels.device }} is not known"}
      - alert: AoiDeviceDoesNotAnswer
        expr: increase(aoi_device_misses_total[2h]) >= 3 and increase(aoi_device_visits_total[2h]) == 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.device }} has not answered for two hours"}
      - alert: AoiDroneNeedsAnOperator
        expr: aoi_vehicle_state{state=~"lost|disconnected|yielded|paused"} == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vehicle }} is {{ $labels.state }}"}
      - alert: AoiBatteryLowInFlight
        expr: aoi_vehicle_battery_ratio < 0.15 and on (instance, vehicle) aoi_vehicle_state{state=~"flying|paused"} == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.vehicle }} is in the air on its reserve"}
      # Without the planner or the live view there are no ages, and the rules above are silent.
      - alert: AoiPatrolNotReporting
        expr: aoi_planner_up == 0 or absent(aoi_planner_up) or up{job="aoi_planner"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The patrol reports no ages"}
