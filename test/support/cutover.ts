import { startService } from './service.js';

export const line = (target, status = 200, method = 'GET') =>
  `192.0.2.7 - - [10/Oct/2020:13:55:36 -0700] "${method} ${target} HTTP/1.1" ${status} 512 "-" "Mozilla/5.0"\n`;
export const logOf = (...targets) => targets.map((target) => line(target)).join('');

/** A service whose files have old addresses of each kind. */
export async function startWithAliases() {
  // A small heap, which the addresses of ten million lines would overflow many times.
  const service = await startService({ NODE_OPTIONS: '--max-old-space-size=160' });
  const files = {
    photo: { aliases: ['/uploads/café.jpg', 'https://open.example/both.jpg'] },
    report: { aliases: ['/file?file_id=1', '/?attachment_id=5', '/media/2019/report.pdf'] },
    secret: { aliases: ['/secret.pdf', 'https://shut.example/both.jpg'], visibility: 'private' },
  };
  for (const [id, details] of Object.entries(files)) {
    await service.upload(id, { id });
    await service.ok('PATCH', `/api/files/${id}`, details);
  }
  return service;
}
