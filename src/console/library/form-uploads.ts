import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { uploadQuery } from '../../files/file-schemas.js';
import type { FileRow } from '../../files/file.entity.js';
import { FilesService } from '../../files/files.service.js';
import { limitedBody, permittedOptions } from '../../files/upload-limits.js';
import { parseFields } from '../../platform/api/fields.js';
import { countOf } from '../../platform/text/amounts.js';
import { address } from '../markup/address.js';
import { noFileChosen } from '../requests/form.js';
import { invalidForm, type InvalidForm } from '../requests/invalid-form.js';
import { redirect, type Redirect } from '../requests/reply.js';
import { requestState } from '../requests/request-state.js';
import { Sessions } from '../sign-in/sessions.js';

const uploadFields = uploadQuery.pick({ visibility: true }).required();

/** Stores the files that were dropped on a page. */
@Injectable()
export class FormUploads {
  constructor(
    private readonly files: FilesService,
    private readonly sessions: Sessions,
  ) {}

  /** It stops at the first file that is refused. */
  async receive(request: Request): Promise<{ stored: FileRow[]; refusal?: InvalidForm }> {
    const { session, form } = requestState(request);
    if (!session) throw new Error('A route without a guard has no session.');
    const [{ caller }, { values, files }] = [session, form];
    const stored: FileRow[] = [];
    try {
      const asked = parseFields(uploadFields, { visibility: values.visibility });
      const options = permittedOptions(caller, asked);
      await this.sessions.rememberUploadAs(session, asked.visibility);
      for await (const body of files) {
        stored.push(await this.files.upload(limitedBody(caller, body), options));
      }
      if (stored.length === 0) throw noFileChosen();
      return { stored };
    } catch (error) {
      const refusal = invalidForm(error, values, ['files', 'visibility']);
      if (refusal.errors.files && stored.length > 0) {
        refusal.errors.files += ` Before that, ${countOf(stored.length, `${values.visibility ?? ''} file`)} arrived.`;
      }
      return { stored, refusal };
    }
  }
}

/** The fragment scrolls past the navigation, to the notice. */
export function afterUpload(page: string, stored: FileRow[]): Redirect {
  const { id: file, visibility = 'public' } = stored.at(-1) ?? {};
  const path = address(page, { file, since: stored[0]?.id });
  const { location } = redirect(path, `uploaded-${visibility}`, stored.length);
  return { location: `${location}#main` };
}
