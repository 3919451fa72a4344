import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { S3 } from '@aws-sdk/client-s3';
import { untilPortIsFree, type Daemon } from './daemon.js';

// The SDK must never go looking for credentials or a region beyond what a test gives it.
process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export const credentials = { accessKeyId: 'stowage-test', secretAccessKey: 'stowage-test-secret' };

export interface TestS3 {
  endpoint: string;
  credentials: typeof credentials;
  /** For looking behind the store's back. */
  client: S3;
  createBucket(): Promise<string>;
  /** The settings that point a service at a bucket. */
  env(bucket: string): Record<string, string>;
  /** While paused, the server's connections stay open and it answers none. */
  pause(isPaused: boolean): void;
  stop(): Promise<void>;
  /** Starts again on the same port with the same data. */
  start(): Promise<void>;
  close(): Promise<void>;
}

const region = 'us-east-1';

/** Runs an S3 program that keeps its data in `directory` and listens on loopback. */
export async function startS3Server(
  directory: string,
  port: number,
  launchWith: (client: S3) => Promise<Daemon>,
): Promise<TestS3> {
  const endpoint = `http://127.0.0.1:${port}`;
  const client = new S3({ endpoint, credentials, region, forcePathStyle: true });
  const launch = (): Promise<Daemon> => launchWith(client);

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
    pause: (isPaused) => void process.kill(daemon!.pid, isPaused ? 'SIGSTOP' : 'SIGCONT'),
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
