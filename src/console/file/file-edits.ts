import { Injectable } from '@nestjs/common';
import { parseAlias, type Alias } from '../../files/aliases/alias.js';
import { FileListing } from '../../files/file-listing.js';
import { patchSchema } from '../../files/file-schemas.js';
import { FilesService } from '../../files/files.service.js';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import { isProblem } from '../../platform/errors/problem.js';
import type { Values } from '../requests/form.js';
import { invalidForm, type InvalidForm } from '../requests/invalid-form.js';
import type { NoticeName } from '../requests/notices.js';
import { detailChanges, formFields } from './details-form.js';

/** Saves what was typed on a file's page. Every button of the page does that first. */
@Injectable()
export class FileEdits {
  constructor(
    private readonly files: FilesService,
    private readonly listing: FileListing,
  ) {}

  /** Saves all of it or nothing, and gives what to tell the user. */
  async save(id: string, values: Values, button: 'save' | 'other'): Promise<NoticeName[]> {
    const before = await this.files.get(id);
    const changes = detailChanges(values);
    const becomesPublic = changes.visibility === 'public' && before.visibility === 'private';
    if (becomesPublic && button !== 'save') {
      const message = 'only “Save” makes a file public. Choose it first, or set Private again';
      throw invalidRequest([{ path: ['visibility'], message }]);
    }
    const address = values.address?.trim();
    if (!address && values.do === 'add') {
      throw invalidRequest([{ path: ['address'], message: 'enter the old URL or path' }]);
    }
    const isEdited = Object.keys(changes).length > 0;
    if (address) {
      const aliases = [...(await this.listing.viewOf(before)).aliases, typedAlias(address)];
      Object.assign(changes, parseFields(patchSchema, { aliases }));
    }
    const { visibility } = isEdited || address ? await this.files.update(id, changes) : before;

    const notices: (NoticeName | false)[] = [
      (isEdited || (button === 'save' && !address)) && 'saved',
      visibility !== before.visibility && `made-${visibility}`,
      Boolean(address) && (visibility === 'public' ? 'address-added' : 'address-of-private'),
      // Any button but "Replace" sends only the name of a chosen file.
      Boolean(values.content) && 'not-replaced',
    ];
    return notices.filter((name) => name !== false);
  }
}

/** The pages show an address as `old.example/a.jpg`, so that form is taken too. */
function typedAlias(text: string): Alias {
  const withHost = /^[^/]+\.[^/]+\//.test(text) && parseAlias(`//${text}`);
  return withHost && withHost.host ? withHost : parseAlias(text);
}

/** The page's form after `save` has failed with `error`. */
export function refusedEdits(error: unknown, values: Values): InvalidForm {
  const first = isProblem(error, 'conflict') ? 'visibility' : values.address ? 'address' : 'name';
  return invalidForm(error, values, [first, 'address', ...formFields]);
}
