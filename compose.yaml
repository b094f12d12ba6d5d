# BATON_API_KEY=… POSTGRES_PASSWORD=… docker compose up --build
x-replica: &replica
  build: .
  environment:
    BATON_DATABASE_URL: postgres://baton@postgres/baton
    PGPASSWORD: ${POSTGRES_PASSWORD:?}
    BATON_API_KEY: ${BATON_API_KEY:?}
    OPENAI_API_KEY: ${OPENAI_API_KEY:-}
  configs: [{ source: settings, target: /app/config/baton.yaml }]
  depends_on: { postgres: { condition: service_healthy } }
  restart: unless-stopped
  stop_grace_period: 30s

services:
  baton-1: { <<: *replica, ports: ['127.0.0.1:3000:3000'] }
  baton-2: { <<: *replica, ports: ['127.0.0.1:3001:3000'] }
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: baton
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck: { test: [CMD, pg_isready, -h, 127.0.0.1, -U, baton], interval: 2s, retries: 30 }

configs:
  settings:
    content: |
      auth:
        api_keys: [{ name: admin, key: '$${BATON_API_KEY}', role: service }]

volumes:
  database:
