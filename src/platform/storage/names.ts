const BLOB_KEY = /^[0-9a-f]{32}$/;
const MARKER_NAME = /^[A-Za-z0-9][\w.-]*$/;

export function isBlobKey(name: string): boolean {
  return BLOB_KEY.test(name);
}

/** Keys become paths, so one from a damaged database must not reach the store. */
export function checkedKey(key: string): string {
  if (!isBlobKey(key)) throw new RangeError(`${JSON.stringify(key)} is not a blob key.`);
  return key;
}

export function markerFileName(name: string): string {
  if (!MARKER_NAME.test(name)) throw new RangeError(`${JSON.stringify(name)} is no marker name.`);
  return `${name}.marker`;
}
