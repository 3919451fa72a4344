/** Returns a page and its address after redirects. Unlike `fetch`, it reports upload progress. */
export function requestPage(url, { body, onProgress } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(body ? 'POST' : 'GET', url);
    request.responseType = 'document';
    request.upload.onprogress = onProgress ?? null;
    request.onerror = () => reject(new Error('The connection was lost.'));
    request.onload = () => {
      const main = request.response?.querySelector('main#main');
      if (main) resolve({ main, status: request.status, url: request.responseURL });
      else reject(new Error(`The server answered with status ${request.status}.`));
    };
    request.send(body);
  });
}
