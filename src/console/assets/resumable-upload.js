const PIECE_BYTES = 8 * 1024 * 1024;
const PAUSES_MS = [0, 1, 2, 4, 8, 15].map((seconds) => seconds * 1000);
const STALL_MS = 30_000;

// Only pages that can upload load it. It sets `window.tus`.
const loaded = document.querySelector('.upload-strip') && import('./tus.js').catch(() => null);

/** `status` is that of the answer, or 0 if none came. */
export class UploadError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** Left to itself, the library answers any failed HEAD by starting the file again. */
function checkAnswer(request, response) {
  const status = response.getStatus();
  if (status < 300 || (status === 404 && request.getMethod() === 'HEAD')) return;
  const isProblem = response.getHeader('Content-Type')?.includes('json') && response.getBody();
  const detail = isProblem && JSON.parse(response.getBody()).detail;
  throw new UploadError(status, detail || `The server answered with status ${status}.`);
}

const causeOf = ({ causingError }) =>
  causingError instanceof UploadError
    ? causingError
    : new UploadError(0, 'The connection was lost.');

const mayPass = ({ status }) =>
  [0, 408, 409, 429].includes(status) || (status >= 500 && status !== 507);

/** Sends a file with tus, going on from an earlier attempt if there was one. Gives the file's id. */
export async function uploadFile(file, { path, visibility, csrf, onProgress, onRetry }) {
  await loaded;
  if (!window.tus) throw new UploadError(0, 'A part of this page did not load. Reload it.');
  const { name: filename, type: filetype, size, lastModified } = file;
  const endpoint = new URL('uploads', document.baseURI).href;
  let movedAt = Date.now();
  const upload = new window.tus.Upload(file, {
    endpoint,
    headers: { 'X-CSRF-Token': csrf },
    metadata: { filename, filetype, visibility },
    chunkSize: PIECE_BYTES,
    retryDelays: PAUSES_MS,
    // With the visibility, or a file now meant to be private would finish a public upload.
    fingerprint: async () => JSON.stringify([endpoint, path, size, lastModified, visibility]),
    removeFingerprintOnSuccess: true,
    onBeforeRequest: () => void (movedAt = Date.now()),
    onAfterResponse: checkAnswer,
    onProgress(sent) {
      movedAt = Date.now();
      onProgress(sent / size);
    },
    onShouldRetry(error) {
      if (!mayPass(causeOf(error))) return false;
      onRetry(causeOf(error));
      return true;
    },
  });
  const [earlier] = await upload.findPreviousUploads();
  if (earlier) upload.resumeFromPreviousUpload(earlier);

  // A connection can die without a word, and the browser would wait on it for many minutes.
  const watchdog = setInterval(() => {
    if (Date.now() - movedAt < STALL_MS) return;
    movedAt = Date.now();
    onRetry(new UploadError(0, 'The server has not answered yet.'));
    void upload.abort().then(() => upload.start());
  }, 1000);
  try {
    await new Promise((resolve, reject) => {
      upload.options.onSuccess = resolve;
      upload.options.onError = (error) => reject(causeOf(error));
      upload.start();
    });
  } finally {
    clearInterval(watchdog);
  }
  return upload.url.split('/').at(-1);
}
