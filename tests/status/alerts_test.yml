# For `promtool test rules`: a worker with every trouble, and one with none.
rule_files: [../../src/status/alerts.yml]
evaluation_interval: 5m
tests:
  - interval: 1m
    input_series:
      - {series: 'gleaner_lost_bytes_total{pid="1",program="ill"}', values: 0+6000000x200}
      - {series: 'gleaner_lost_bytes_total{pid="2",program="well"}', values: 100x200}
      - {series: 'gleaner_resident_bytes{pid="1",program="ill",part="live"}', values: 100000000+6000000x200}
      - {series: 'gleaner_resident_bytes{pid="2",program="well",part="live"}', values: 100000000x200}
      - {series: 'gleaner_other_bytes{pid="1",program="ill",part="stacks"}', values: 0+6000000x200}
      - {series: 'gleaner_other_bytes{pid="2",program="well",part="files"}', values: 0+6000000x200}
      - {series: 'gleaner_collection_state{pid="1",program="ill",state="stopped"}', values: 1x200}
      - {series: 'gleaner_collection_state{pid="2",program="well",state="stopped"}', values: 0x200}
      - {series: 'gleaner_collection_state{pid="2",program="well",state="working"}', values: 1x200}
      - {series: 'gleaner_hides_pointers{pid="1",program="ill"}', values: 1x200}
      - {series: 'gleaner_hides_pointers{pid="2",program="well"}', values: 0x200}
      - {series: 'gleaner_probation_without_disk{pid="1",program="ill"}', values: 1x200}
      - {series: 'gleaner_probation_without_disk{pid="2",program="well"}', values: 0x200}
      - {series: 'gleaner_probation_margin_bytes{pid="1",program="ill"}', values: 1000000x200}
      - {series: 'gleaner_probation_margin_bytes{pid="2",program="well"}', values: 0x200}
      - {series: 'gleaner_set_aside_bytes{pid="1",program="ill"}', values: 1000000x200}
      - {series: 'gleaner_set_aside_bytes{pid="2",program="well"}', values: 100x200}
      - {series: 'gleaner_mark_age_seconds{pid="1",program="ill"}', values: 0+60x200}
      - {series: 'gleaner_mark_age_seconds{pid="2",program="well"}', values: 5x200}
    promql_expr_test:
      - expr: count by (program) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples: [{labels: '{program="ill"}', value: 8}]
