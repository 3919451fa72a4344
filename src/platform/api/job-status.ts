/** Whether an ingest or an audit has ended. This file imports nothing, so the CLI can load it. */
export const isFinished = ({ status }: { status: string }): boolean =>
  status !== 'queued' && status !== 'running';
