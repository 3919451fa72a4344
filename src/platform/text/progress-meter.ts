export const RATE_WINDOW_MS = 20_000;
/** A file takes about as long to register as this many bytes take to move. */
const FILE_WEIGHT = 64 * 1024;

export interface Amount {
  total: number;
  done: number;
}

export interface Work {
  files: Amount;
  bytes: Amount;
}

export interface Progress extends Work {
  /** From 0 to 1, or `null` while the total is not known. */
  fraction: number | null;
  /** `null` until there is an earlier sample to compare with. */
  perSecond: { files: number; bytes: number } | null;
  secondsLeft: number | null;
}

interface Sample {
  at: number;
  files: number;
  bytes: number;
}

/**
 * Estimates one job's rate and time left from its recent samples. An average since its start would
 * count the time it spent queued, stopped, or waiting for a retry.
 */
export class ProgressMeter {
  private readonly samples: Sample[] = [];

  /** `at` is in milliseconds, on any one clock. */
  update({ files, bytes }: Work, at: number): Progress {
    const latest = { at, files: files.done, bytes: bytes.done };
    const first = this.record(latest);
    const work = { files, bytes };
    const fraction = fractionDone(latest, work);
    if (at <= first.at) return { ...work, fraction, perSecond: null, secondsLeft: null };

    const rate = (gain: number): number => (Math.max(0, gain) * 1000) / (at - first.at);
    const perSecond = {
      files: rate(latest.files - first.files),
      bytes: rate(latest.bytes - first.bytes),
    };
    // Both samples are measured against the latest totals, which grow while a manifest is read.
    const gain = rate((fraction ?? 0) - (fractionDone(first, work) ?? 0));
    const secondsLeft = fraction !== null && gain > 0 ? (1 - fraction) / gain : null;
    return { ...work, fraction, perSecond, secondsLeft };
  }

  /** Returns the oldest sample that `latest` can be compared with. */
  private record(latest: Sample): Sample {
    const { samples } = this;
    // A retry takes finished files back, so the samples that counted them no longer apply.
    while ((samples.at(-1)?.files ?? 0) > latest.files) samples.pop();
    samples.push(latest);
    // One sample from before the window stays, so that rare updates still give a rate.
    while ((samples[1]?.at ?? latest.at) < latest.at - RATE_WINDOW_MS) samples.shift();
    return samples[0] ?? latest;
  }
}

function fractionDone(sample: Sample, { files, bytes }: Work): number | null {
  if (files.total === 0) return null;
  // Where no sizes were declared, the byte total says nothing about what is still to come.
  if (bytes.total <= bytes.done) return sample.files / files.total;
  return (sample.files * FILE_WEIGHT + sample.bytes) / (files.total * FILE_WEIGHT + bytes.total);
}
