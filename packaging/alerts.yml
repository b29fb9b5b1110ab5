# Sample Prometheus rules. They expect the nodes to be scraped under the job "roam".
groups:
  - name: roam
    rules:
      - alert: RoamNodeDown
        expr: up{job="roam"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer. Its radio may still be relaying."}
      - alert: RoamCheckFails
        expr: roam_health == 2
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.check }} check of {{ $labels.instance }} fails. Run roam status there."}
      - alert: RoamCheckWarns
        expr: roam_health == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.check }} check of {{ $labels.instance }} warns. Run roam status there."}
      - alert: RoamRestarting
        expr: resets(roam_uptime_seconds[1h]) > 2
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps restarting. Read journalctl -u roamd."}
      - alert: RoamIsolated
        expr: roam_neighbours{kind="fixed"} == 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} hears no other fixed node."}
      - alert: RoamWeakLinks
        expr: max without (neighbour) (roam_neighbour_margin_db) < 5
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Every link of {{ $labels.instance }} is weak. Check its antenna with roam survey."}
      - alert: RoamRadioUnsteady
        expr: increase(roam_radio_losses_total[1h]) > 3 or increase(roam_radio_overruns_total[1h]) > 10
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps losing samples. Check its cable, power supply and CPU."}
      - alert: RoamAirtimeLow
        expr: roam_duty_cycle_ratio > 0.06
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} will soon have airtime only for beacons, acknowledgements and emergencies."}
      - alert: RoamUndelivered
        expr: increase(roam_frames_dropped_total{reason=~"unanswered|queue_full|duty_cycle|transmit_failed"}[15m]) > 5
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is dropping messages: {{ $labels.reason }}."}
      - alert: RoamMessagesLost
        expr: increase(roam_store_lost_messages_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot write to its disk, and is losing messages."}
