// Stowage and the servers it is compared with, each serving one folder.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { folder, freePort, scratch, startServer } from './harness.mjs';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const TOKEN = 'a-token-for-the-benchmark';

export async function startStowage(
  dataDir,
  root,
  { pinned = true, databaseUrl = null, more = [] } = {},
) {
  const port = await freePort();
  const flags = ['--port', port, '--data-dir', dataDir, '--roots', `files=${root}`, ...more];
  if (databaseUrl) flags.push('--database-url', databaseUrl);
  const command = [process.execPath, here('../../dist/src/cli/main.cjs'), 'serve', ...flags];
  const server = await startServer(command, port, { pinned, env: { STOWAGE_TOKEN: TOKEN } });

  async function api(method, path, body) {
    const headers = { authorization: `Bearer ${TOKEN}` };
    const answer = await fetch(server.url + path, { method, headers, body });
    if (!answer.ok) throw new Error(`${path} gave ${answer.status}: ${await answer.text()}`);
    return answer;
  }

  /** An entry is a path, or `[id, path]`. */
  async function ingest(entries, options = '') {
    const lines = entries.map((entry) =>
      Array.isArray(entry)
        ? `<file id="${entry[0]}" path="${entry[1]}"/>`
        : `<file path="${entry}"/>`,
    );
    const manifest = `<manifest>\n${lines.join('\n')}\n</manifest>`;
    const { counts } = await (
      await api('POST', `/api/ingests?wait=true&${options}`, manifest)
    ).json();
    if (counts.created !== entries.length) throw new Error(`Ingested ${JSON.stringify(counts)}`);
  }

  return { ...server, api, ingest };
}

async function startNginx(root, locations = '') {
  const [port, prefix] = [await freePort(), folder('nginx')];
  // Started as root, nginx reads files as nobody.
  chmodSync(scratch, 0o755);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFileSync(
    join(prefix, 'nginx.conf'),
    `daemon off; pid nginx.pid; worker_processes 1; worker_rlimit_nofile 20000; events {}
     http {
       access_log off; log_not_found off; sendfile on; tcp_nopush on; keepalive_requests 100000000;
       open_file_cache max=19000;
       ${temporary.join(' ')}
       server { listen 127.0.0.1:${port}; root ${root}; ${locations} }
     }`,
  );
  return startServer(['nginx', '-p', prefix, '-c', 'nginx.conf', '-e', 'stderr'], port);
}

/** iipsrv speaks only FastCGI, so nginx stands in front. It answers at `/iipsrv`. */
export async function startIipsrv(root) {
  const socket = `127.0.0.1:${await freePort()}`;
  const nginx = await startNginx(
    root,
    `location = /iipsrv {
       fastcgi_pass ${socket}; fastcgi_buffers 64 16k;
       fastcgi_param QUERY_STRING $query_string; fastcgi_param REQUEST_METHOD GET;
     }`,
  );
  const env = {
    FILESYSTEM_PREFIX: `${root}/`,
    JPEG_QUALITY: '85',
    VERBOSITY: '0',
    // Nothing listens there. By default it would use any memcached on this machine.
    MEMCACHED_SERVERS: join(scratch, 'no-memcached'),
  };
  const command = ['/usr/lib/iipimage-server/iipsrv.fcgi', '--bind', socket];
  const iipsrv = await startServer(command, new URL(nginx.url).port, { env });
  await sleep(1000);
  return { url: nginx.url, stop: () => Promise.all([nginx.stop(), iipsrv.stop()]) };
}

export async function startCaddy(root, { pinned = true } = {}) {
  const [port, home] = [await freePort(), folder('caddy')];
  const config = join(home, 'Caddyfile');
  writeFileSync(
    config,
    `{\n\tadmin off\n\tauto_https off\n\tlog {\n\t\toutput discard\n\t}\n}\n\n` +
      `http://127.0.0.1:${port} {\n\tbind 127.0.0.1\n\troot * ${root}\n\tfile_server\n}\n`,
  );
  const env = { XDG_CONFIG_HOME: home, XDG_DATA_HOME: home };
  return startServer(['caddy', 'run', '--config', config], port, { pinned, env });
}

async function startNodeRival(name, root) {
  const port = await freePort();
  const env = { NODE_ENV: 'production' };
  return startServer([process.execPath, here('node-rival.mjs'), name, root, port], port, { env });
}

export async function startBareServer(url) {
  const port = await freePort();
  return startServer([process.execPath, here('bare-server.mjs'), url, port], port);
}

export async function startRivals(root) {
  return {
    nginx: await startNginx(root),
    Caddy: await startCaddy(root),
    express: await startNodeRival('express', root),
    fastify: await startNodeRival('fastify', root),
  };
}
