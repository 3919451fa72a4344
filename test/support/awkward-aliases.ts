import { startService } from './service.js';

const long = `/${'long/'.repeat(90)}a.jpg`;

/** An alias, then a request that must reach its file, and the host it is sent to. */
export const cases = [
  ['/plain.jpg', '/plain.jpg?v=2'],
  ['/caf%C3%A9 au lait.jpg', '/caf%c3%a9%20au%20lait.jpg'],
  ['/file?file_id=1', '/file?file_id=1'],
  ['/file?file_id=2', '/file?file_id=2'],
  ['/file', '/file?file_id=3'],
  ['/Case.jpg', '/Case.jpg'],
  ['/case.jpg', '/case.jpg'],
  ['http://a.example/logo.png', '/logo.png', 'a.example'],
  ['http://b.example/logo.png', '/logo.png', 'b.example'],
  ['/"; } $host \\ {.jpg', '/%22;%20%7D%20$host%20%5C%20%7B.jpg'],
  ['/line%0Abreak.jpg', '/line%0Abreak.jpg'],
  ['/doubled//slash.jpg', '/doubled//slash.jpg'],
  ['/doubled/slash.jpg?x=1', '/doubled/slash.jpg?x=1'],
  [long, long],
];

/** Starts a service that has one file for each case. */
export async function startWithCases() {
  const service = await startService();
  const files = [];
  for (const [alias] of cases) {
    const { id } = await service.upload(alias, { name: '$uri "x".txt' });
    files.push(await service.ok('PATCH', `/api/files/${id}`, { aliases: [alias] }));
  }
  return { service, files };
}
