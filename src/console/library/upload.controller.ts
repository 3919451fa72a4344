import { Get, Post, Query } from '@nestjs/common';
import { z } from 'zod';
import { visibilitySchema } from '../../files/file-schemas.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { address } from '../markup/address.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Form } from '../requests/form.js';
import { redirect, type Reply } from '../requests/reply.js';
import { PostedForm } from '../requests/request-state.js';
import { FormUploads } from './form-uploads.js';
import { uploadView } from './upload.view.js';

const uploadPageQuery = z.object({ visibility: visibilitySchema.optional() });

/** All that an upload token sees of the console. */
@ConsoleController('upload')
export class UploadPageController {
  constructor(private readonly uploads: FormUploads) {}

  @Get()
  @NeedsScope('upload')
  show(
    @Query({ schema: uploadPageQuery }) values: z.infer<typeof uploadPageQuery>,
    @CurrentCaller() caller: Caller,
  ): Reply {
    return uploadView(caller, { values, errors: {} });
  }

  @Post()
  @NeedsScope('upload')
  async upload(@PostedForm() form: Form, @CurrentCaller() caller: Caller): Promise<Reply> {
    const { stored, refusal } = await this.uploads.receive(form, caller);
    if (refusal) return { ...uploadView(caller, refusal), status: refusal.status };
    return redirect(
      address('upload', { visibility: stored[0]?.visibility }),
      'uploaded',
      stored.length,
    );
  }
}
