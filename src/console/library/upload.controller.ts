import { Get, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { CurrentCaller } from '../../platform/auth/request-caller.js';
import type { Caller } from '../../platform/auth/scopes.js';
import type { FormState } from '../markup/fields.js';
import { ConsoleController } from '../requests/console-controller.js';
import type { Reply } from '../requests/reply.js';
import { afterUpload, FormUploads } from './form-uploads.js';
import { UploadChoice } from './upload-choice.js';
import { uploadView } from './upload.view.js';

/** All that an upload token sees of the console. */
@ConsoleController('upload')
export class UploadPageController {
  constructor(private readonly uploads: FormUploads) {}

  @Get()
  @NeedsScope('upload')
  show(@UploadChoice() form: FormState, @CurrentCaller() caller: Caller): Reply {
    return uploadView(caller, form);
  }

  @Post()
  @NeedsScope('upload')
  async upload(@Req() request: Request, @CurrentCaller() caller: Caller): Promise<Reply> {
    const { stored, refusal } = await this.uploads.receive(request);
    if (refusal) return { ...uploadView(caller, refusal), status: refusal.status };
    return afterUpload('upload', stored);
  }
}
