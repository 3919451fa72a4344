import { Injectable } from '@nestjs/common';
import { uploadQuery } from '../../files/file-schemas.js';
import type { FileRow } from '../../files/file.entity.js';
import { FilesService } from '../../files/files.service.js';
import { limitedBody, permittedOptions } from '../../files/upload-limits.js';
import { parseFields } from '../../platform/api/fields.js';
import type { Caller } from '../../platform/auth/scopes.js';
import { countOf } from '../../platform/text/amounts.js';
import { noFileChosen, type Form } from '../requests/form.js';
import { invalidForm, type InvalidForm } from '../requests/invalid-form.js';

const uploadFields = uploadQuery.pick({ visibility: true }).required();

/** Stores the files that were dropped on a page. */
@Injectable()
export class FormUploads {
  constructor(private readonly files: FilesService) {}

  /** It stops at the first file that is refused. */
  async receive(
    { values, files }: Form,
    caller: Caller,
  ): Promise<{ stored: FileRow[]; refusal?: InvalidForm }> {
    const stored: FileRow[] = [];
    try {
      const asked = parseFields(uploadFields, { visibility: values.visibility });
      const options = permittedOptions(caller, asked);
      for await (const body of files) {
        stored.push(await this.files.upload(limitedBody(caller, body), options));
      }
      if (stored.length === 0) throw noFileChosen();
      return { stored };
    } catch (error) {
      const refusal = invalidForm(error, values, ['files', 'visibility']);
      if (refusal.errors.files && stored.length > 0) {
        refusal.errors.files += ` Before that, ${countOf(stored.length, 'file')} arrived.`;
      }
      return { stored, refusal };
    }
  }
}
