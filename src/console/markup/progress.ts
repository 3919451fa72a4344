import { formatBytes, formatCount, formatDuration } from '../../platform/text/amounts.js';
import type { Progress } from '../../platform/text/progress-meter.js';
import { html, type Html } from './html.js';

/** `hasTotal` is false if some sizes are learnt only by reading the files. */
export function progressBar(progress: Progress, hasTotal = true): Html {
  const { files, bytes, fraction, secondsLeft } = progress;
  const perSecond = progress.perSecond ?? { files: 0, bytes: 0 };
  const rate =
    perSecond.bytes > 0 || perSecond.files === 0
      ? `${formatBytes(perSecond.bytes)}/s`
      : `${formatCount(Math.ceil(perSecond.files))} files/s`;
  const left =
    secondsLeft === null ? 'time left not known yet' : `about ${formatDuration(secondsLeft)} left`;
  const amount =
    hasTotal && bytes.total > bytes.done
      ? ` · ${formatBytes(bytes.done)} of ${formatBytes(bytes.total)}`
      : bytes.done > 0 && ` · ${formatBytes(bytes.done)} so far`;
  return html`<div class="progress">
    <progress
      aria-label="Progress"
      ${fraction !== null && html`value="${fraction.toFixed(3)}"`}
    ></progress>
    <p>
      <span
        ><strong>${formatCount(files.done)} of ${formatCount(files.total)}</strong>${amount}</span
      >
      <span class="muted" data-estimate>${rate} · ${left}</span>
    </p>
  </div>`;
}
