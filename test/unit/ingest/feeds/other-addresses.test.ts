import { describe, expect, it } from 'vitest';
import { otherAddressesOf } from '../../../../src/ingest/feeds/other-addresses.js';
import { holdsSecret, shownUrl } from '../../../../src/ingest/feeds/url-parameters.js';

const at = (target) => new URL(target, 'https://pod.example');
const others = (source, redirects = [], isSecret = false) =>
  otherAddressesOf(at(source), redirects.map(at), isSecret).map((url) => url.pathname + url.search);

describe("an enclosure's other addresses", () => {
  it.each([
    ['/ep7.mp3?updated=1', ['/ep7.mp3']],
    ['/pilot.mp3?dest-id=5&utm_source=rss', ['/pilot.mp3']],
    ['/episodes/8f3a/audio.mp3?aid=rss_feed&feed=x', ['/episodes/8f3a/audio.mp3']],
    ['/dl.mp3?id=3&updated=1', ['/dl.mp3?id=3']],
    ['/episode.mp3?updated=1', ['/episode.mp3']],
    ['/index.php?id=3', []],
    ['/dl.mp3?id=3', []],
    ['/dl.mp3?v=3', []],
    ['/watch?v=3', []],
    ['/play.php?t=3', []],
    ['/ep7.mp3?token=abc&updated=1', []],
  ])('of %s are %j', (source, expected) => {
    expect(others(source)).toEqual(expected);
  });

  it.each([
    ['/a/ep.mp3?X-Amz-Algorithm=A&X-Amz-Date=1&X-Amz-Signature=f&x-id=GetObject', ['/a/ep.mp3']],
    ['/a/ep.mp3?AWSAccessKeyId=A&Expires=1&Signature=f', ['/a/ep.mp3']],
    ['/a/ep.mp3?Policy=p&Signature=f&Key-Pair-Id=K', ['/a/ep.mp3']],
    ['/a/ep.mp3?sv=1&sr=b&sp=r&se=2&sig=f', ['/a/ep.mp3']],
    ['/a/ep.mp3?hdnts=exp=1~hmac=f', ['/a/ep.mp3']],
    ['/a/ep.mp3?md5=f&expires=1', ['/a/ep.mp3']],
    ['/goats/pilot/audio.mp3?Signature=f', ['/goats/pilot/audio.mp3']],
    ['/episode.mp3', ['/episode.mp3']],
    ['/audio.mp3?token=f', []],
    ['/blobs/8f3a9c?Signature=f', ['/blobs/8f3a9c']],
    ['/download?id=3&Signature=f&Expires=1', ['/download?id=3']],
    ['/get.php?n=3', ['/get.php?n=3']],
    ['/download?Signature=f&Expires=1', []],
    ['/v1/download.mp3?token=f', []],
    ['/download?format=mp3&token=f', []],
    ['/download', []],
  ])('after a redirect to %s are %j', (redirect, expected) => {
    expect(others('/redirect.mp3/cdn.example/ep.mp3', [redirect])).toEqual(expected);
  });

  it('do not open what a token guarded', () => {
    expect(others('/ep1.mp3?token=abc', ['/paid/ep1.mp3?Signature=f'])).toEqual([]);
    expect(others('/play/1', ['/paid/ep1.mp3?Signature=f'], true)).toEqual([]);
  });
});

describe("a feed's URL", () => {
  it.each([
    ['https://me:pw@pod.example/feed', '/feed'],
    ['/?feed=rss2&auth=abc', '/?feed=rss2'],
    ['/feed?api_key=abc&page=2', '/feed?page=2'],
    ['/feed?u=9f86d081884c7d659a2feaa0', '/feed'],
    ['/private/9f86d081884c7d65.rss', '/private/***.rss'],
  ])('%s holds a secret, and is shown as %s', (url, shown) => {
    expect(holdsSecret(at(url))).toBe(true);
    expect(shownUrl(at(url).href)).toBe(at(shown).href);
  });

  it.each(['/?feed=rss2&author=3', '/feed?format=rss&keyword=x', '/s/9f86d081884c7d65/rss'])(
    '%s holds none',
    (url) => expect(holdsSecret(at(url))).toBe(false),
  );
});
