import { get } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { noise, twoTone } from '../../support/pictures.js';
import { factOf } from '../../support/process-facts.js';
import { eventually, startService } from '../../support/service.js';
import { answerAt, renderingsOf, sample, waitingIn } from '../../support/variants.js';

it('lets a logo pass 84 variants of a photo, and drops those when their visitor leaves', async () => {
  const service = await startService();
  const photo = await service.upload(await noise(4000, 3000).jpeg().toBuffer(), { name: 'a.jpg' });
  const logo = await service.upload(await twoTone(64, 64).png().toBuffer(), { name: 'logo.png' });

  const requests = [1200, 1920, 2048, 3840].flatMap((width) =>
    [30, 50, 65, 75, 85, 95, 100].flatMap((quality) =>
      ['avif', 'webp', 'jpeg'].map((format) =>
        get(`${photo.url}?w=${width}&q=${quality}&format=${format}`).on('error', () => undefined),
      ),
    ),
  );
  await eventually(async () => (await waitingIn(service)) > 70);
  expect(await answerAt(service, `${logo.url}?w=16`)).toMatchObject({ width: 16 });
  expect(await waitingIn(service)).toBeGreaterThan(60);

  for (const request of requests) request.destroy();
  await eventually(async () => (await waitingIn(service)) === 0);
  expect(await renderingsOf(service)).toBeLessThan(30);
});

it('loads no decoder into the server, even to make a poster', async () => {
  // Node then names every module that it loads.
  const service = await startService({ NODE_DEBUG: 'esm' });
  const pdf = await service.upload(sample('two-pages.pdf'));
  expect(await answerAt(service, `${pdf.url}?poster&w=16`)).toMatchObject({ width: 16 });
  const packages = [...new Set(service.output.match(/(?<=node_modules\/)(@[\w-]+\/)?[\w.-]+/g))];
  expect(packages).toContain('lru-cache');
  expect(packages.filter((name) => /sharp|magick|pdfium|mediainfo/.test(name))).toEqual([]);
});

it.runIf(process.platform === 'linux')(
  'leaves no renderer stuck in a PDF when it is killed',
  async () => {
    const service = await startService();
    const fills = '0 0 400 300 re f\n'.repeat(50_000);
    const endless = `%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 400 300]/Contents 4 0 R
  /Resources<</ExtGState<</G<</ca 0.5>>>>>>>> endobj
4 0 obj <</Length ${fills.length + 6}>> stream\n/G gs\n${fills}\nendstream endobj
trailer <</Root 1 0 R>>`;
    const { url } = await service.upload(endless, { name: 'endless.pdf' });
    get(`${url}?poster&w=3840`).on('error', () => undefined);

    // Two seconds of processor time are more than it takes to start.
    const isDrawing = (pid: string) =>
      factOf(pid, 'cmdline').includes('render-process') &&
      Number(factOf(pid, 'stat').split(' ')[13]) > 200;
    const renderer = await eventually(() =>
      factOf(service.pid, `task/${service.pid}/children`).split(' ').find(isDrawing),
    );
    onTestFinished(() => void (isDrawing(renderer) && process.kill(Number(renderer), 'SIGKILL')));
    process.kill(service.pid, 'SIGKILL');
    await eventually(() => !isDrawing(renderer), 20_000);
  },
);
