import { nameKey, pathKey } from '../links/urls.js';

const MAX_FOLDERS = 100;
/** A single site, a site of a network, and a site of a network from before WordPress 3.5. */
const USUAL_FOLDER = /^.*?\/(?:wp-content\/(?:uploads(?:\/sites\/\d+)?|blogs\.dir\/\d+\/files))\//;
const BEFORE_MONTH = /^.*\/(?=\d{4}\/\d\d\/[^/]*$)/;

/** Works out a site's uploads folder: the one that most of its attachments are in. */
export class UploadsFolder {
  private readonly votes = new Map<string, number>();

  get url(): string | undefined {
    return [...this.votes].sort((a, b) => b[1] - a[1])[0]?.[0];
  }

  /** `attachedFile` is the attachment's path inside that folder, if the export has it. */
  add({ origin, pathname }: URL, attachedFile: string | undefined): void {
    const path =
      folderBefore(pathname, attachedFile) ??
      (USUAL_FOLDER.exec(pathname) ?? BEFORE_MONTH.exec(pathname))?.[0];
    if (path === undefined) return;
    const votes = this.votes.get(origin + path) ?? 0;
    if (votes > 0 || this.votes.size < MAX_FOLDERS) this.votes.set(origin + path, votes + 1);
  }
}

function folderBefore(pathname: string, file: string | undefined): string | undefined {
  if (file === undefined || !pathKey(pathname).endsWith(`/${nameKey(file)}`)) return undefined;
  return `${pathname.split('/').slice(0, -file.split('/').length).join('/')}/`;
}
