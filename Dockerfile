# Any Debian image with Node, npm and a user called node will do.
ARG BASE=docker.io/library/node:24-bookworm-slim

FROM ${BASE} AS build
# For SQLite's addon, which is compiled where no built one can be downloaded.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ make python3 \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/stowage
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund \
    && npm rebuild better-sqlite3 \
    && cd node_modules/better-sqlite3 \
    && find build -type f ! -path build/Release/better_sqlite3.node -delete \
    && rm -rf deps
COPY . .
RUN npm run build \
    && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
    && chmod +x dist/src/cli/main.cjs

FROM ${BASE}
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ffmpeg tini \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o node -g node /data \
    && ln -s /opt/stowage/dist/src/cli/main.cjs /usr/local/bin/stowage
COPY --from=build /opt/stowage/node_modules /opt/stowage/node_modules
COPY --from=build /opt/stowage/package.json /opt/stowage/LICENSE /opt/stowage/
COPY --from=build /opt/stowage/dist /opt/stowage/dist

ENV NODE_ENV=production STOWAGE_DATA_DIR=/data STOWAGE_HOST=0.0.0.0
# The user node, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 3000
# The service writes its address when it listens, so this follows any port.
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m \
    CMD ["node", "--eval", "fetch(fs.readFileSync(`${process.env.STOWAGE_DATA_DIR}/address`, 'utf8').trim() + '/health/ready').then(({ ok }) => process.exit(ok ? 0 : 1))"]
# tini reaps what a killed child process leaves behind.
ENTRYPOINT ["tini", "--", "stowage"]
CMD ["serve"]
