import { extensionFor } from '../../files/content/content-type.js';
import { isSameFormat } from '../../files/content/type-conflict.js';
import type { FileRow } from '../../files/file.entity.js';
import type { NewContent } from '../../files/files.service.js';
import { invalidRequest } from '../../platform/api/fields.js';

export const CONSENT_FIELD = 'replaceAnyway';

/** Formats whose first bytes always show them. */
const HAS_SIGNATURE = /^image\/(jpeg|png|gif|webp)$|\/pdf$/;

const essenceOf = (type: string): string => type.replace(/;.*/s, '');

const formatOf = (type: string): string =>
  extensionFor(essenceOf(type))?.toUpperCase() ?? essenceOf(type);

/** The old bytes cannot be had back, so what looks like the wrong file needs a second look. */
export function refuseDoubtful(file: FileRow, content: NewContent): void {
  const doubt = doubtAbout(file, content);
  if (doubt === null) return;
  const message = `Nothing was replaced: ${doubt}. If that is what you want, tick this box and send the file again.`;
  throw invalidRequest([{ path: [CONSENT_FIELD], message }]);
}

function doubtAbout({ name, contentType }: FileRow, content: NewContent): string | null {
  if (content.size === 0) return 'the new file is empty';
  const present = essenceOf(contentType);
  if (present === 'application/octet-stream') return null;
  const type = essenceOf(content.contentType);
  // Many formats are XML inside.
  const found = content.typeByBytes === 'application/xml' ? null : content.typeByBytes;
  const other = [found ?? type, type].find((one) => !isSameFormat(one, present));
  if (other === undefined) {
    return found === null && HAS_SIGNATURE.test(present)
      ? `the new file is not ${formatOf(present)}, as ${name} is`
      : null;
  }
  return `the new file is ${formatOf(other)}, but ${name} is ${formatOf(present)} and keeps its name`;
}
