# Prometheus alerts on what `gleaner status --prometheus` prints. List this file under rule_files, and set the sizes
# and times to suit the service. Most rules drop the label `pid`, so that an alert outlives a worker.
groups:
  - name: gleaner
    rules:
      - alert: GleanerLeaking
        expr: sum without (pid) (rate(gleaner_lost_bytes_total[30m])) > 10 * 1024
        for: 30m
        labels: {severity: info}
        annotations:
          summary: '{{ $labels.program }} loses {{ $value | humanize1024 }}B a second.'
          description: 'gleaner leaks --pid PID names the line.'

      - alert: GleanerReachableGrowth
        expr: sum without (pid, part) (deriv(gleaner_resident_bytes{part="live"}[1h])) > 10 * 1024
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.program }} holds on to {{ $value | humanize1024 }}B more each second.'
          description: 'No collector can take it. Two runs of gleaner leaks --pid PID name the line and the holder.'

      - alert: GleanerGrowthOutsideTheHeap
        expr: sum without (pid) (deriv(gleaner_other_bytes{part!="files"}[1h])) > 10 * 1024
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: 'The {{ $labels.part }} of {{ $labels.program }} grow by {{ $value | humanize1024 }}B a second.'
          description: 'gleaner status PID says what to do next.'

      - alert: GleanerNotCollecting
        expr: max without (pid) (gleaner_collection_state{state=~"failing|stopped"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: 'Collection in {{ $labels.program }} is {{ $labels.state }}, so its leaks are not contained.'
          description: 'gleaner status PID gives the reason.'

      - alert: GleanerHiddenPointers
        expr: max without (pid) (gleaner_hides_pointers) == 1
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.program }} has used a block that looked lost.'
          description: 'Probation made that harmless. gleaner audit shows where the program hides pointers.'

      - alert: GleanerProbationWithoutDisk
        expr: max without (pid) (gleaner_probation_without_disk) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.program }} keeps its lost blocks in memory, for want of a disk.'
          description: 'gleaner status PID gives the reason.'

      - alert: GleanerProbationIsShort
        expr: >-
          min without (pid) (gleaner_probation_margin_bytes / (rate(gleaner_lost_bytes_total[30m]) > 0)
          and gleaner_set_aside_bytes > 0) < 600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: 'What {{ $labels.program }} loses is reused after {{ $value | humanizeDuration }}.'
          description: 'A pointer that stays hidden for longer is not protected. Raise --probation, or its disk.'

      - alert: GleanerStaleMark
        expr: >-
          max without (pid) (gleaner_mark_age_seconds
          and ignoring (part) gleaner_resident_bytes{part="live"} > 64 * 1024 * 1024) > 3600
        for: 15m
        labels: {severity: info}
        annotations:
          summary: 'Nothing has marked {{ $labels.program }} for {{ $value | humanizeDuration }}.'
          description: 'What it has lost since is counted as live. gleaner status PID marks, or says why it cannot.'
