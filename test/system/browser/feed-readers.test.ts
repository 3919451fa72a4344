import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { episode, podcast } from '../../support/feeds.js';
import { startOldServer } from '../../support/old-server.js';
import { describeWith, programPath } from '../../support/programs.js';
import { startService } from '../../support/service.js';

const PARSE = `import feedparser, json, sys
feed = feedparser.parse(sys.stdin.buffer.read())
print(json.dumps({'isDamaged': bool(feed.bozo), 'entries': feed.entries}, default=str))`;

const parse = (input) =>
  JSON.parse(String(execFileSync(programPath('feedparser'), ['-c', PARSE], { input })));

describeWith('feedparser', "Python's feedparser", () => {
  it('reads a feed that was published from damaged pages', async () => {
    const old = await startOldServer({ '/a.mp3': 'a', '/b.mp3': 'bb' });
    const notes = '<description>Caf\xe9 & cake&nbsp;\x02<br></description>';
    old.files['/feed'] = Buffer.from(
      podcast(episode('a', 'a.mp3', notes), { next: '2' }),
      'latin1',
    );
    old.files['/2'] = podcast(
      '<item><itunes:duration>61</itunes:duration><enclosure url="b.mp3"/></item>',
    );
    const service = await startService({ STOWAGE_FETCH_HOSTS: old.host });
    const { entries } = await service.ingest('', { url: `${old.url}/feed`, publishFeed: true });

    expect(parse(await service.bytes('/feed'))).toMatchObject({
      isDamaged: false,
      entries: [
        {
          id: 'a',
          summary: expect.stringContaining('Café'),
          links: [{ href: entries[0].url, length: '1' }],
        },
        {
          id: `${old.url}/b.mp3`,
          itunes_duration: '61',
          links: [{ href: entries[1].url, length: '2' }],
        },
      ],
    });
  });
});
