import { Injectable } from '@nestjs/common';
import { LinkSigner } from '../platform/auth/link-signer.js';
import { isoTime } from '../platform/api/fields.js';
import type { FileRow } from '../files/file.entity.js';
import { FileUrls } from '../files/file-urls.js';
import { FilesService } from '../files/files.service.js';
import { DEFAULT_LINK_SECONDS, type Link } from '../platform/auth/link-schemas.js';

@Injectable()
export class LinksService {
  constructor(
    private readonly signer: LinkSigner,
    private readonly urls: FileUrls,
    private readonly files: FilesService,
  ) {}

  /** A public file gets a real link too, which goes on working if the file is made private. */
  async create(file: FileRow, expiresIn: number = DEFAULT_LINK_SECONDS): Promise<Link> {
    const { token, expiresAt } = await this.signer.sign(file, expiresIn);
    return { url: `${this.urls.url(file)}?token=${token}`, expiresAt: isoTime(expiresAt) };
  }

  revoke(id: string): Promise<void> {
    return this.files.revokeLinks(id);
  }
}
