# See docs/container.md.
services:
  stowage:
    build: .
    image: localhost/stowage
    restart: unless-stopped
    ports:
      # Only this machine can connect. Put a proxy in front for TLS.
      - 127.0.0.1:3000:3000
    environment:
      STOWAGE_PUBLIC_URL: ${STOWAGE_PUBLIC_URL:-http://127.0.0.1:3000}
      STOWAGE_FETCH_HOSTS: ${STOWAGE_FETCH_HOSTS:-}
      STOWAGE_ROOTS: inbox=/inbox
    volumes:
      - data:/data
      # Manifests may read this folder, and Stowage never writes to it.
      - ${STOWAGE_INBOX:-./inbox}:/inbox:ro
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    # Running requests get eight seconds to finish.
    stop_grace_period: 30s

volumes:
  data:
