import { randomBytes } from 'node:crypto';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { S3 } from '@aws-sdk/client-s3';
import { startDaemon, untilPortIsFree } from './daemon.js';
import { sparePort } from './ports.js';
import { programPath } from './programs.js';
import { credentials, startS3Server, type TestS3 } from './s3-server.js';

export type { TestS3 };

/** A real S3 server on loopback. */
export function startSeaweedfs(): Promise<TestS3> {
  return untilPortIsFree(startOnSparePorts);
}

async function startOnSparePorts(): Promise<TestS3> {
  const directory = await mkdtemp(join(tmpdir(), 'stowage-s3-'));
  const identity = {
    name: `test-${randomBytes(6).toString('hex')}`,
    credentials: [{ accessKey: credentials.accessKeyId, secretKey: credentials.secretAccessKey }],
    actions: ['Admin', 'Read', 'Write', 'List'],
  };
  await writeFile(join(directory, 'identities.json'), JSON.stringify({ identities: [identity] }));

  const s3Port = await sparePort();
  const args = [
    ...['server', `-dir=${directory}`, '-ip=127.0.0.1', '-ip.bind=127.0.0.1'],
    ...['-master.telemetry=false', '-master.volumeSizeLimitMB=256', '-master.peers=none'],
    ...['-volume.max=200', '-volume.preStopSeconds=0', '-filer.localSocket=filer.sock'],
    ...['-s3', '-s3.config=identities.json', '-s3.port.iceberg=0', '-s3.localSocket=s3.sock'],
  ];
  for (const part of ['master', 'volume', 'filer', 's3']) {
    const port = part === 's3' ? s3Port : await sparePort();
    args.push(`-${part}.port=${port}`, `-${part}.port.grpc=${await sparePort()}`);
  }

  const probe = async (client: S3): Promise<void> => {
    const { Buckets = [], Owner } = await client.listBuckets({});
    if (Owner?.ID !== identity.name) throw new Error(`Another server has port ${s3Port}.`);
    if (Buckets.length === 0) await client.createBucket({ Bucket: 'probe' });
    await client.putObject({ Bucket: 'probe', Key: 'probe', Body: randomBytes(4096) });
  };

  const options = { cwd: directory, stopSignal: 'SIGKILL' } as const;
  return startS3Server(directory, s3Port, (client) =>
    startDaemon(programPath('weed'), args, options, () => probe(client)),
  );
}
