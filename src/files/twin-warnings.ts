import { Injectable } from '@nestjs/common';
import type { Note } from '../platform/errors/note.js';
import type { FileRow } from './file.entity.js';
import { nameAndId } from './name-and-id.js';
import { TwinsRepository } from './twins.repository.js';

/** `other` names the private file. */
export const sameBytesAsPrivate = (other: string): Note => ({
  code: 'same_bytes_as_private',
  detail: `This file is public, but has the same bytes as ${other}, which is private. Make this one private too, unless anyone may have them.`,
});

/** Tells whoever writes a file that its bytes are private in one file and public in another. */
@Injectable()
export class TwinWarnings {
  constructor(private readonly twins: TwinsRepository) {}

  async about(file: Pick<FileRow, 'size' | 'sha256' | 'visibility'>): Promise<Note[]> {
    if (file.size === 0) return [];
    const isPublic = file.visibility === 'public';
    const [twin] = await this.twins.withContent(file, 1, isPublic ? 'private' : 'public');
    if (!twin) return [];
    if (isPublic) return [sameBytesAsPrivate(`the file ${nameAndId(twin)}`)];
    const detail = `This file is private, but anyone can have the same bytes from the public file ${nameAndId(twin)}. Make that one private too.`;
    return [{ code: 'same_bytes_as_public', detail }];
  }

  /** The first warnings about the files that were added from `firstId` on, each after its name. */
  async since(firstId: string, limit: number): Promise<string[]> {
    const texts: string[] = [];
    for (const file of await this.twins.crossedSince(firstId, limit)) {
      for (const { detail } of await this.about(file)) texts.push(`${file.name}: ${detail}`);
    }
    return texts;
  }
}
