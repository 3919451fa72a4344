import { connect } from 'node:net';
import { Upload } from 'tus-js-client';
import { TOKEN } from './service.js';

export const MIB = 1024 * 1024;

/** Speaks tus by hand, with one token. */
export class Tus {
  constructor(
    public service,
    public token = TOKEN,
  ) {}

  async send(method, path, headers = {}, body = undefined) {
    const response = await this.service.fetch(path, {
      method,
      body,
      headers: { authorization: `Bearer ${this.token}`, 'tus-resumable': '1.0.0', ...headers },
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  }

  /** A `size` of `null` is declared later. */
  create(size, metadata = {}, query = '') {
    const pairs = Object.entries(metadata).map(
      ([name, value]) => `${name} ${Buffer.from(value).toString('base64')}`,
    );
    const length = size === null ? { 'upload-defer-length': 1 } : { 'upload-length': size };
    return this.send('POST', `/api/uploads${query}`, {
      ...length,
      'upload-metadata': pairs.join(),
    });
  }

  /** Gives the upload's path. */
  async begin(size, metadata = {}, query = '') {
    const { status, headers, body } = await this.create(size, metadata, query);
    if (status !== 201) throw new Error(`No upload was begun: ${JSON.stringify(body)}`);
    return headers.get('location');
  }

  patch(path, offset, body, headers = {}) {
    const type = 'application/offset+octet-stream';
    const all = { 'upload-offset': offset, 'content-type': type, ...headers };
    return this.send('PATCH', path, all, body);
  }

  /** `null` if there is no such upload. */
  async offset(path) {
    const { status, headers } = await this.send('HEAD', path);
    return status === 404 ? null : Number(headers.get('upload-offset') ?? NaN);
  }

  /** Announces `length` bytes, sends only `body`, and gives the open socket. */
  startPatch(path, offset, length, body) {
    const socket = connect(new URL(this.service.url).port, '127.0.0.1').on('error', () => {});
    socket.write(
      `PATCH ${path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${this.token}\r\nTus-Resumable: 1.0.0\r\n` +
        `Content-Type: application/offset+octet-stream\r\nUpload-Offset: ${offset}\r\nContent-Length: ${length}\r\n\r\n`,
    );
    socket.write(body);
    return socket.resume();
  }
}

export const idOf = (url) => url.split('/').at(-1);

/** Uploads with tus-js-client, and gives the upload's URL. */
export function uploadWithTus(endpoint, content, options = {}) {
  return new Promise((resolve, reject) => {
    const upload = new Upload(content, {
      endpoint,
      headers: { authorization: `Bearer ${TOKEN}` },
      retryDelays: [],
      onSuccess: () => resolve(upload.url),
      onError: reject,
      ...options,
    });
    upload.start();
  });
}
