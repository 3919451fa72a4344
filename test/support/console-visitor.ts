import { TOKEN } from './service.js';

const decoded = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

/** Someone who uses the console over plain HTTP, with a cookie and no browser. */
export class Visitor {
  cookie = '';
  csrf = '';

  constructor(public service) {}

  static async signedIn(service) {
    const visitor = new Visitor(service);
    await visitor.post('sign-in', { token: TOKEN });
    await visitor.get('library');
    return visitor;
  }

  /** `path` is relative to /console/. `next` is where a redirect leads, from the host's root. */
  async request(path, init = {}) {
    const url = new URL(path, `${this.service.url}/console/`);
    const response = await this.service.fetch(url, {
      ...init,
      headers: { cookie: this.cookie, ...init.headers },
    });
    const { status, headers } = response;
    const html = await response.text();
    this.cookie = headers.get('set-cookie')?.split(';')[0] ?? this.cookie;
    this.csrf = /name="csrf" value="([^"]+)"/.exec(html)?.[1] ?? this.csrf;
    const location = headers.get('location');
    return {
      status,
      headers,
      html,
      next: location && new URL(location, url).href.replace(url.origin, ''),
      text: decoded(html.replace(/<[^>]*>/g, '')).replace(/\s+/g, ' '),
      value: (name) => decoded(new RegExp(`name="${name}"[^>]*?value="([^"]*)"`).exec(html)[1]),
      error: (name) =>
        decoded(new RegExp(`id="${name}-error".*?<span>(.*?)</span>`, 's').exec(html)?.[1] ?? ''),
    };
  }

  get(path) {
    return this.request(path);
  }

  post(path, fields = {}, headers = {}) {
    const body = new URLSearchParams({ csrf: this.csrf, ...fields });
    return this.request(path, { method: 'POST', body, headers });
  }

  /** `files` are `{ name: content }`, sent after the fields as a browser does. */
  upload(path, files, fields = {}) {
    const body = new FormData();
    for (const [name, value] of Object.entries({ csrf: this.csrf, ...fields }))
      body.set(name, value);
    for (const [name, content] of Object.entries(files))
      body.append('file', new Blob([content]), name);
    return this.request(path, { method: 'POST', body });
  }

  async isSignedIn() {
    return (await this.get('library')).status === 200;
  }
}
