/** Carries word of new work to the workers on other nodes. */
export interface Dispatcher {
  /** With `onWork`, this node is a worker and is told which job has something to do. */
  start(jobNames: string[], onWork?: (jobName: string) => void): Promise<void>;
  /** Never fails: the work itself is in the database, where the workers' own rounds find it. */
  announce(jobName: string): void;
  stop(): Promise<void>;
}
