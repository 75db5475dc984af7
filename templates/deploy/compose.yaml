services:
  proxyctl:
    build: .
    restart: unless-stopped
    ports:
      - '__PUBLISH__'
      - '__PUBLISH_FRAMES__'
    # Holds PROXYCTL_PASSWORD. Leave the file empty for a proxy that is open to all.
    env_file: .env
    volumes:
      - 'state:/app/.proxyctl'
      - 'sessions:__STORE__'
      - '__CERT_MOUNT__'
      - '__KEY_MOUNT__'
    stop_grace_period: __STOP_SECONDS__s
    ulimits:
      nofile: 65536

volumes:
  state:
  sessions: # at __STORE__
