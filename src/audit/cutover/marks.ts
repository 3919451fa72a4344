/** What a log shows about an address, as bits that are joined over all its lines. */
export const Mark = {
  /** Answered with content. */
  served: 1,
  redirected: 2,
  /** Redirected with 302, 303 or 307, as counters and signed links are. */
  temporary: 4,
  /** Its type, its size, a 206, the client or the target of its redirect shows media. */
  media: 8,
  /** Its redirect leads to a login page, or to another spelling of itself. */
  detour: 16,
  /** Answered for someone who was not signed in. */
  anonymous: 32,
  plusIsSpace: 64,
  /** Its type shows that it is no media. */
  page: 128,
  /** Answered with 404 or 410. */
  gone: 256,
} as const;

export const has = (marks: number, mark: number): boolean => (marks & mark) !== 0;

/** Whether the old server gave visitors something, by itself or through a redirect. */
export function wasAnswered(marks: number): boolean {
  if (has(marks, Mark.served)) return true;
  return has(marks, Mark.redirected) && (has(marks, Mark.media) || !has(marks, Mark.detour));
}
