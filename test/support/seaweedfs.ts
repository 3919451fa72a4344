import { randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import { startDaemon, untilPortIsFree, type Daemon } from './daemon.js';
import { sparePort } from './ports.js';
import { programPath } from './programs.js';

// The SDK must never go looking for credentials or a region beyond what a test gives it.
process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

const credentials = { accessKeyId: 'stowage-test', secretAccessKey: 'stowage-test-secret' };

export interface TestS3 {
  endpoint: string;
  credentials: typeof credentials;
  /** For looking behind the store's back. */
  client: S3;
  createBucket(): Promise<string>;
  /** The settings that point a service at a bucket. */
  env(bucket: string): Record<string, string>;
  stop(): Promise<void>;
  /** Starts again on the same port with the same data. */
  start(): Promise<void>;
  close(): Promise<void>;
}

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

  const endpoint = `http://127.0.0.1:${s3Port}`;
  const region = 'us-east-1';
  const client = new S3({ endpoint, credentials, region, forcePathStyle: true });
  const probe = async (): Promise<void> => {
    const { Buckets = [], Owner } = await client.listBuckets({});
    if (Owner?.ID !== identity.name) throw new Error(`Another server has port ${s3Port}.`);
    if (Buckets.length === 0) await client.createBucket({ Bucket: 'probe' });
    await client.putObject({ Bucket: 'probe', Key: 'probe', Body: randomBytes(4096) });
  };

  const options = { cwd: directory, stopSignal: 'SIGKILL' } as const;
  const launch = (): Promise<Daemon> => startDaemon(programPath('weed'), args, options, probe);

  let daemon: Daemon | undefined;
  const server: TestS3 = {
    endpoint,
    credentials,
    client,
    async createBucket() {
      const bucket = `test-${randomBytes(6).toString('hex')}`;
      await client.createBucket({ Bucket: bucket });
      return bucket;
    },
    env: (bucket) => ({
      STOWAGE_S3_BUCKET: bucket,
      STOWAGE_S3_ENDPOINT: endpoint,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_REGION: region,
      AWS_EC2_METADATA_DISABLED: 'true',
    }),
    async start() {
      daemon ??= await untilPortIsFree(launch);
    },
    async stop() {
      await daemon?.stop();
      daemon = undefined;
    },
    async close() {
      client.destroy();
      await server.stop();
      await rm(directory, { recursive: true, force: true });
    },
  };
  try {
    daemon = await launch();
  } catch (error) {
    await server.close();
    throw error;
  }
  return server;
}
