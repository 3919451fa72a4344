export type MaybePromise<T> = T | Promise<T>;

/** Like `then`, but spares a request that is served from memory the cost of a promise. */
export function whenReady<T, Result>(
  value: MaybePromise<T>,
  use: (value: T) => Result,
): Result | Promise<Awaited<Result>> {
  return value instanceof Promise ? (value.then(use) as Promise<Awaited<Result>>) : use(value);
}
