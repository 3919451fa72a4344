import type { FileView } from '../../files/file-schemas.js';
import type { LibraryPosition } from '../library/library-query.js';
import { address } from '../markup/address.js';
import { confirmView } from '../markup/dialogs.js';
import { html } from '../markup/html.js';
import type { View } from '../markup/layout.js';

type Named = Pick<FileView, 'id' | 'name'>;

export const askToDelete = ({ name }: Named, action: string, cancel: string): View =>
  confirmView('library', {
    title: 'Delete this file?',
    consequence: html`<strong>${name}</strong> will stop being served, at its old addresses and
      links too. This cannot be undone. An original in a root is left as it is, and browsers may
      keep a copy that they already have.`,
    button: 'Delete file',
    action,
    cancel,
  });

export const askToRevoke = (
  { id, name, visibility }: Named & Pick<FileView, 'visibility'>,
  place: LibraryPosition,
): View =>
  confirmView('library', {
    title: 'Revoke every link?',
    consequence:
      visibility === 'public'
        ? html`<strong>${name}</strong> is public, so anyone can read it, with or without a link.
            The links made so far will stop working only when you make it private.`
        : html`All links made so far to <strong>${name}</strong> will stop working, those in embed
            code too. You can make new ones afterwards. Links to a collection are revoked on its
            page.`,
    button: 'Revoke links',
    action: address(`files/${id}/revoke`, place),
    cancel: address(`files/${id}`, place),
  });

export const askToRemoveAddress = (id: string, old: string, place: LibraryPosition): View =>
  confirmView('library', {
    title: 'Remove this old address?',
    consequence: html`<code>${old}</code> will stop leading to the file.`,
    button: 'Remove address',
    action: address(`files/${id}/addresses/remove`, { ...place, address: old }),
    cancel: address(`files/${id}`, place),
  });
