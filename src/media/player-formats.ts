import type { IncomingMessage } from 'node:http';
import { Injectable } from '@nestjs/common';
import { typeByName } from '../files/content/content-type.js';
import { playableOf, playbackOf, readyCopy } from '../files/facts/playback.js';
import type { FileRow } from '../files/file.entity.js';
import { clientOf } from '../http/client.js';
import { isWeak } from '../http/etag.js';
import {
  DeferredRepresentation,
  Representation,
  type Presentation,
} from '../http/representation.js';
import { Settings } from '../platform/config/settings.js';
import { Problem } from '../platform/errors/problem.js';
import { isSubtitles, Subtitles, webVttTag } from '../playback/subtitles/subtitles.js';
import type { FileContent } from './content/file-content.js';
import { StoredContent } from './content/stored-content.js';
import { readContent } from './sending/read-content.js';

interface Asked {
  file: FileRow;
  query: URLSearchParams | null;
  incoming: IncomingMessage;
  lenient: boolean;
}

export const asksForWebVtt = (query: URLSearchParams): boolean =>
  query.get('format')?.toLowerCase() === 'vtt';

const withExtension = (name: string, extension: string): string =>
  `${typeByName(name) ? name.slice(0, name.lastIndexOf('.')) : name}.${extension}`;

/** What players ask for: `?playable` or `?format=mp4`, and subtitles as `?format=vtt`. */
@Injectable()
export class PlayerFormats {
  constructor(
    private readonly settings: Settings,
    private readonly stored: StoredContent,
    private readonly subtitles: Subtitles,
  ) {}

  /** `null` if none is asked for. On an old address, one that cannot be had is ignored. */
  represent(asked: Asked, original: FileContent, base: Presentation): Representation | null {
    const { file, query, lenient } = asked;
    if (query?.has('playable') && (!lenient || playableOf(file))) {
      return this.playable(file, original, base);
    }
    if (!lenient && /^(mp4|m4a)$/i.test(query?.get('format') ?? ''))
      return this.mp4(file, original, base);
    const isWebVtt = query && asksForWebVtt(query) && (!lenient || isSubtitles(file));
    return isWebVtt ? this.webVtt(asked, original, base) : null;
  }

  private playable(file: FileRow, original: FileContent, base: Presentation): Representation {
    const playable = playableOf(file);
    // A file in a root has been rewritten, and the new bytes are still to be hashed.
    const isOutdated = original.size !== file.size && !file.drift;
    if (!playable || isOutdated) throw this.refusal(file);
    const [copy, type] = [readyCopy(file), playable.contentType];
    if (!playable.isCopy || !copy) return new Representation(original, { ...base, type });

    original.release?.();
    const content = this.stored.of({ ...copy, modifiedAt: copy.madeAt }, copy.key);
    const name = withExtension(file.name, type.startsWith('audio/') ? 'm4a' : 'mp4');
    return new Representation(content, { ...base, type, name });
  }

  private mp4(file: FileRow, original: FileContent, base: Presentation): Representation {
    const { contentType } = playableOf(file) ?? file;
    const isMp4 = /^(video|audio)\/mp4/.test(contentType);
    if (isMp4 && !playableOf(file)) return new Representation(original, base);
    if (isMp4 || !playableOf(file)) return this.playable(file, original, base);
    const detail = `Browsers play this file as ${contentType}, so it has no MP4 copy. Request it without format.`;
    throw new Problem('variant_unavailable', detail);
  }

  private refusal(file: FileRow): Problem {
    const playback = playbackOf(file, this.settings);
    if (playback && playback.status !== 'unavailable') {
      const headers = { 'Retry-After': '10' };
      return new Problem('busy', 'The playable copy is not ready. Try again later.', { headers });
    }
    const cause = playback?.detail ?? 'The file is no video or sound.';
    return new Problem('not_playable', `${cause} The original can still be downloaded.`);
  }

  private webVtt(
    { file, incoming }: Asked,
    original: FileContent,
    base: Presentation,
  ): Representation {
    original.release?.();
    const tag = webVttTag(file, original.version);
    const etag = `${isWeak(original.etag) ? 'W/' : ''}"${tag}"`;
    const validators = { etag, lastModified: original.lastModified };
    const name = withExtension(file.name, 'vtt');
    const presentation = { ...base, type: 'text/vtt; charset=utf-8', name };
    return new DeferredRepresentation(validators, presentation, async () => {
      const read = (): Promise<Buffer> => readContent(original);
      const buffer = await this.subtitles.webVtt(
        file,
        tag,
        original.size,
        read,
        clientOf(incoming),
      );
      const open = () => ({ kind: 'buffer', buffer }) as const;
      return new Representation({ ...validators, size: buffer.length, open }, presentation);
    });
  }
}
