const SHORT_WAITS = 'findWork=200,jobRetry=200,saveProgress=200';

/**
 * The waits of every service in the "e2e" and "postgres" projects; the "system" project keeps the
 * real ones. Heartbeats and leases stay long, or a busy machine would pass for a dead node.
 */
export const SHORT_TIMINGS = { STOWAGE_TEST_TIMINGS: `rowCache=100,${SHORT_WAITS}` };

/** For tests of how the entries of one batch meet. A slow batch would commit them apart, in any order. */
export const WHOLE_BATCHES = {
  STOWAGE_TEST_TIMINGS: `${SHORT_TIMINGS.STOWAGE_TEST_TIMINGS},saveProgress=60000`,
};

/** For tests that a change shows at once, which a cache that soon expires would pass unfairly. */
export const REAL_ROW_CACHE = { STOWAGE_TEST_TIMINGS: SHORT_WAITS };
