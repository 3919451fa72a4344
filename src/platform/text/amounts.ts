const BYTE_UNITS = ['KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** In powers of 1024, like the sizes in settings. */
export function formatBytes(bytes: number): string {
  let amount = bytes;
  let text = `${Math.round(amount)} B`;
  for (const unit of BYTE_UNITS) {
    // The rounded figure decides, so that "1024.0 KiB" is never shown.
    if (parseFloat(text) < 1024) break;
    amount /= 1024;
    text = `${amount.toFixed(1)} ${unit}`;
  }
  return text;
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m ${whole % 60}s`;
  return `${Math.floor(whole / 3600)}h ${Math.floor((whole % 3600) / 60)}m`;
}

/** A count with its noun, as in "1 file" or "2,000 files". */
export function countOf(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}
