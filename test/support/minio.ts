import { randomBytes } from 'node:crypto';
import { mkdir, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startDaemon, untilPortIsFree } from './daemon.js';
import { programPath } from './find-program.js';
import { sparePort } from './ports.js';
import { credentials, startS3Server, type TestS3 } from './s3-server.js';

/** A second real S3 server on loopback. It has versions and Object Lock. */
export function startMinio(): Promise<TestS3> {
  return untilPortIsFree(async () => {
    const directory = await mkdtemp(join(tmpdir(), 'stowage-s3-'));
    // A folder is a bucket, and only this server has this one.
    const Bucket = `probe-${randomBytes(6).toString('hex')}`;
    await mkdir(join(directory, 'data', Bucket), { recursive: true });
    const port = await sparePort();
    const args = ['server', 'data', '--quiet', '--address', `127.0.0.1:${port}`];
    const env = {
      HOME: directory,
      MINIO_ROOT_USER: credentials.accessKeyId,
      MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_CALLHOME_ENABLE: 'off',
      MINIO_BROWSER: 'off',
    };
    const options = { cwd: directory, env, stopSignal: 'SIGKILL' } as const;
    return startS3Server(directory, port, (client) =>
      startDaemon(programPath('minio'), args, options, () => client.headBucket({ Bucket })),
    );
  });
}
