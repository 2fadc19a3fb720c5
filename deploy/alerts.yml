# Prometheus alert rules. They expect the scrape job to be called rtmci.
groups:
  - name: rtmci
    rules:
      - alert: RtmciDown
        expr: up{job="rtmci"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "rtmci on {{ $labels.instance }} does not answer. See journalctl -u 'rtmci*'."

      - alert: RtmciPartFailed
        expr: rtmci_failed_parts > 0
        labels: {severity: critical}
        annotations:
          summary: "The recorder or a model on {{ $labels.instance }} has stopped. See the log, and restart."

      - alert: RtmciNoSamples
        expr: rtmci_healthy == 0
        for: 10m
        labels: {severity: info}
        annotations:
          summary: "No samples reach {{ $labels.instance }}. If a headband should be on, check it."

      - alert: RtmciLosingSamples
        expr: rate(rtmci_lost_samples_total[5m]) > 0.05 * rate(rtmci_samples_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses over 5% of the samples. Bring the headband nearer."

      - alert: RtmciReconnecting
        expr: increase(rtmci_reconnections_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "The link of {{ $labels.instance }} keeps dropping. Charge the headband, and bring it nearer."

      - alert: RtmciOverloaded
        expr: increase(rtmci_overruns_total[10m]) + increase(rtmci_dropped_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot keep up. Free its processor and disk, or send fewer markers."

      - alert: RtmciSlow
        expr: histogram_quantile(0.99, rate(rtmci_cleaning_latency_seconds_bucket[5m])) > 0.025
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Cleaning on {{ $labels.instance }} takes over 25 ms at p99. Free its processor."

      - alert: RtmciPoorContact
        expr: max without (channel) (rtmci_quality) < 0.5
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "No electrode on {{ $labels.instance }} has good contact. Refit the headband, or switch it off."

      - alert: RtmciBatteryLow
        expr: rtmci_battery_ratio < 0.15 and rtmci_healthy == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The headband on {{ $labels.instance }} is under 15% charge. Charge it."
