# Alert rules for ndn-router. List this file under rule_files in prometheus.yml, and scrape each
# router's /metrics in a job named ndn-router.
groups:
  - name: ndn-router
    rules:
      - alert: NdnRouterUnreachable
        expr: up{job="ndn-router"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: NdnRouterHasErrors
        expr: ndn_router_problems{severity="error"} > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is losing routes or packets. Run `ndn-router doctor` there."
      - alert: NdnRouterHasWarnings
        expr: ndn_router_problems{severity="warning"} > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} needs attention. Run `ndn-router doctor` there."
      - alert: NdnAdjacencyDown
        expr: ndn_router_adjacency_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has lost its neighbor {{ $labels.neighbor }}."
      - alert: NdnAdjacencyFlapping
        expr: increase(ndn_router_routing_adjacencies_lost_total[1h]) > 5
        for: 0m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} keeps losing adjacencies. Run `ndn-router events` there."
      - alert: NdnNeighborNotSynchronized
        expr: ndn_router_neighbor_synchronized == 0 and ndn_router_adjacency_up == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} and {{ $labels.neighbor }} have different databases."
      - alert: NdnCertificateEnding
        # Of the certificates of one identity, such as an old root and a new one, the last to end counts.
        expr: |
          topk by (job, instance, identity) (1, label_replace(
            ndn_router_certificate_expiry_timestamp_seconds, "identity", "$1", "certificate", "(.*)/KEY/.*"
          )) - time() < 14 * 86400
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.certificate }} on {{ $labels.instance }} ends within 14 days, or has ended. Renew it."
      - alert: NdnRouterLeftDrained
        expr: ndn_router_drained == 1
        for: 12h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is still drained. End that with `ndn-router drain --undo`."
