import { HttpCode, Post } from '@nestjs/common';
import { ApiController } from '../platform/auth/api-controller.js';
import { LinkSigner } from '../platform/auth/link-signer.js';
import { Documented } from '../platform/api/openapi.js';

@ApiController('link-key', 'Embedding')
export class LinkKeyController {
  constructor(private readonly signer: LinkSigner) {}

  @Post('rotate')
  @HttpCode(204)
  @Documented('Replace the signing key, which ends every link to every file', 204)
  rotate(): Promise<void> {
    return this.signer.rotate();
  }
}
