/** The waits of the service, in milliseconds. They are not settings: only tests change them. */
const defaults = {
  /** How long a cached row is trusted without word of changes, and so how long one can stay hidden. */
  rowCache: 1000,
  /** How often a process makes sure that word of changes still reaches it. */
  changesEcho: 300,
  /** How often a worker asks each job handler for work that has come due. */
  findWork: 2000,
  /** How often a worker asks PostgreSQL for jobs that other nodes added. */
  jobPoll: 500,
  /** The pause before a failed job runs again. PostgreSQL rounds it up to whole seconds. */
  jobRetry: 2000,
  /** A node that gives no sign of life for this long loses its jobs and its locks. */
  jobLease: 6000,
  /** How often a running ingest or audit saves its progress and notices a cancellation. */
  saveProgress: 1000,
  /** How long an unanswered write may still land in S3, whose signatures last 15 minutes. */
  lateWrite: 3_600_000,
  /** How often a node makes sure that the store has heard of every commit, whoever made it. */
  markerCheck: 30_000,
  /** How long a resumable upload is kept after its last byte so far. */
  uploadLife: 86_400_000,
  /** How often a node says that it is alive. After five missed heartbeats it counts as dead. */
  heartbeat: 4000,
};

type Timings = Readonly<typeof defaults>;

/** `STOWAGE_TEST_TIMINGS` holds pairs such as `rowCache=100,findWork=200`. */
function withOverrides(pairs: string): Timings {
  const values: Record<string, number> = { ...defaults };
  for (const pair of pairs.split(',').filter(Boolean)) {
    const [, name = '', ms] = /^(\w+)=(\d+)$/.exec(pair) ?? [];
    if (!Object.hasOwn(defaults, name)) {
      const names = Object.keys(defaults).join(', ');
      throw new Error(`STOWAGE_TEST_TIMINGS: expected name=ms with one of ${names}, not "${pair}"`);
    }
    values[name] = Number(ms);
  }
  return values as Timings;
}

export const timings = withOverrides(process.env.STOWAGE_TEST_TIMINGS ?? '');
