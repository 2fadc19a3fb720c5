# Cases for `promtool test rules`: a sound daemon raises nothing, and a sick one raises every alert.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="rtmci", instance="sound"}', values: 1x20}
      - {series: 'rtmci_healthy{instance="sound"}', values: 1x20}
      - {series: 'rtmci_failed_parts{instance="sound"}', values: 0x20}
      - {series: 'rtmci_samples_total{instance="sound"}', values: 0+15360x20}
      - {series: 'rtmci_lost_samples_total{instance="sound"}', values: 0+150x20}
      - {series: 'rtmci_reconnections_total{instance="sound"}', values: 0x10 1x10}
      - {series: 'rtmci_overruns_total{instance="sound"}', values: 0x20}
      - {series: 'rtmci_dropped_total{instance="sound"}', values: 0x20}
      - {series: 'rtmci_battery_ratio{instance="sound"}', values: 0.8x20}
      - {series: 'rtmci_quality{instance="sound", channel="TP9"}', values: 0.9x20}
      - {series: 'rtmci_quality{instance="sound", channel="AF7"}', values: 0.1x20}
      - {series: 'rtmci_cleaning_latency_seconds_bucket{instance="sound", le="0.001"}', values: 0+100x20}
      - {series: 'rtmci_cleaning_latency_seconds_bucket{instance="sound", le="+Inf"}', values: 0+100x20}

      - {series: 'up{job="rtmci", instance="sick"}', values: 0x20}
      - {series: 'rtmci_healthy{instance="idle"}', values: 0x20}
      - {series: 'rtmci_healthy{instance="sick"}', values: 1x20}
      - {series: 'rtmci_failed_parts{instance="sick"}', values: 1x20}
      - {series: 'rtmci_samples_total{instance="sick"}', values: 0+13000x20}
      - {series: 'rtmci_lost_samples_total{instance="sick"}', values: 0+2000x20}
      - {series: 'rtmci_reconnections_total{instance="sick"}', values: 0+1x20}
      - {series: 'rtmci_overruns_total{instance="sick"}', values: 0x20}
      - {series: 'rtmci_dropped_total{instance="sick"}', values: 0+1x20}
      - {series: 'rtmci_battery_ratio{instance="sick"}', values: 0.1x20}
      - {series: 'rtmci_quality{instance="sick", channel="TP9"}', values: 0.2x20}
      - {series: 'rtmci_cleaning_latency_seconds_bucket{instance="sick", le="0.05"}', values: 0+10x20}
      - {series: 'rtmci_cleaning_latency_seconds_bucket{instance="sick", le="+Inf"}', values: 0+100x20}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="sick"}', value: 8}
          - {labels: '{instance="idle"}', value: 1}
