# yaml-language-server: $schema=../../dist/schema.json
feign:
  client:
    config:
      default:
        connect-timeout: 1s
        timeout: 3s
      users:
        # No url: calls are balanced over these instances.
        load-balancer:
          servers: ${USERS_SERVERS:localhost:3001,localhost:3002}
        hedge:
          delay: 200ms
        bulkhead:
          max-concurrent: 50
      warehouses:
        url: ${INVENTORY_URL:http://localhost:3003}
        cache:
          stale-if-error: 1h
      quotes:
        url: ${INVENTORY_URL:http://localhost:3003}
        timeout: 1500ms
        circuit-breaker:
          consecutive-failures: 10
        bulkhead:
          max-concurrent: auto
      inventory:
        url: ${INVENTORY_URL:http://localhost:3003}
        # Wins over the warehouse that InventoryConfiguration sets.
        default-query-parameters:
          warehouse: rotterdam
        circuit-breaker:
          volume-threshold: 5
          reset-timeout: 1s
