import { Injectable } from '@nestjs/common';
import { PublicUrl } from '../platform/config/public-url.js';
import { playableOf } from './facts/playback.js';
import type { FileRow } from './file.entity.js';

/** The value of `?v=` that names a file's present content. */
export const versionOf = (file: Pick<FileRow, 'sha256'>): string => file.sha256.slice(0, 16);

/** Brackets and apostrophes are encoded too, so that the URL is safe in CSS and Markdown. */
function nameSegment(name: string): string {
  // A client would take dots alone as a step up the path.
  if (/^\.+$/.test(name)) return 'file';
  return encodeURIComponent(name).replace(
    /['()]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
}

@Injectable()
export class FileUrls {
  constructor(private readonly publicUrl: PublicUrl) {}

  url({ id, name }: Pick<FileRow, 'id' | 'name'>): string {
    return `${this.publicUrl.base}/media/${id}/${nameSegment(name)}`;
  }

  versionedUrl(file: Pick<FileRow, 'id' | 'name' | 'sha256'>): string {
    return `${this.url(file)}?v=${versionOf(file)}`;
  }

  playableUrl(file: FileRow): string | null {
    const playable = playableOf(file);
    return playable && `${this.url(file)}${playable.isCopy ? '?playable' : ''}`;
  }
}
