import { Post } from '@nestjs/common';
import { z } from 'zod';
import { ApiController } from '../../platform/auth/api-controller.js';
import { isoTime, time } from '../../platform/api/fields.js';
import { Documented } from '../../platform/api/openapi.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { Sessions } from './sessions.js';

const linkSchema = z.object({ url: z.string(), expiresAt: time });

@ApiController('sign-in-links', 'Console')
export class SignInLinksController {
  constructor(
    private readonly sessions: Sessions,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @Documented('Make a link that signs in to the console once', 201, linkSchema)
  async make(@CurrentCaller() caller: Caller): Promise<z.infer<typeof linkSchema>> {
    const { secret, expiresAt } = await this.sessions.makeLink(caller);
    const url = `${this.publicUrl.base}/console/sign-in?link=${secret}`;
    return { url, expiresAt: isoTime(expiresAt) };
  }
}
