feign:
  client:
    config:
      bench:
        url: ${BENCH_URL}
        circuit-breaker:
          enabled: true
