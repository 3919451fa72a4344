import type { FileRow } from '../files/file.entity.js';
import { percentDecode } from '../http/percent-decode.js';
import { placeOfKey } from '../ingest/transfer/source-keys.js';
import { isoTime } from '../platform/api/fields.js';
import { ScratchMap } from '../platform/database/scratch-map.js';
import { fitsIn, foldedName, safeName } from './safe-names.js';

const MAX_FOLDER_CHARACTERS = 100;
const ID_CHARACTERS_IN_MARK = 8;
/** In place of a folder's spelling. */
const FILE = '';

type Placeable = Pick<
  FileRow,
  'id' | 'name' | 'visibility' | 'source' | 'sourceKey' | 'root' | 'path' | 'createdAt'
>;

/** Gives each file of one export a path of its own. The same files in the same order get the same. */
export class ExportPaths {
  private readonly taken = new ScratchMap();

  pathOf(file: Placeable): string {
    let folder: string = file.visibility;
    for (const name of lastThatFit(foldersOf(file))) folder = this.folderIn(folder, name);
    const id = file.id.slice(0, ID_CHARACTERS_IN_MARK);
    // Ids may start alike, or differ only in case, so a count is the last resort.
    const marks = ['', id, file.id.slice(-2 * ID_CHARACTERS_IN_MARK)];
    for (let attempt = 0; ; attempt += 1) {
      const path = `${folder}/${safeName(file.name, marks[attempt] ?? `${id} ${attempt}`)}`;
      if (this.taken.get(foldedName(path)) !== undefined) continue;
      this.taken.set(foldedName(path), FILE);
      return path;
    }
  }

  close(): void {
    this.taken.close();
  }

  /** Folders that differ only in case or Unicode form become one, spelled as the first was. */
  private folderIn(parent: string, name: string): string {
    for (let attempt = 1; ; attempt += 1) {
      const path = `${parent}/${safeName(name, attempt > 1 ? String(attempt) : '')}`;
      const known = this.taken.get(foldedName(path));
      if (known === FILE) continue;
      if (known === undefined) this.taken.set(foldedName(path), path);
      return known ?? path;
    }
  }
}

/** Where the file came from: a host or a root and the folders there, or else the month of its upload. */
function foldersOf({ source, sourceKey, root, path, createdAt }: Placeable): string[] {
  const url = /^https?:/i.test(source ?? '') ? URL.parse(source ?? '') : null;
  if (url) return [url.hostname, ...url.pathname.split('/').slice(0, -1).map(percentDecode)];
  if (source === null) return ['uploads', isoTime(createdAt).slice(0, 7)];
  const place = root !== null && path !== null ? { root, path } : placeOfKey(sourceKey);
  return (place ? `${place.root}/${place.path}` : source).split(/[/\\]/).slice(0, -1);
}

/** The innermost folders say most. */
function lastThatFit(folders: string[]): string[] {
  const names = folders.filter((name) => !/^\.*$/.test(name)).map((name) => safeName(name));
  names.splice(0, names.length - MAX_FOLDER_CHARACTERS);
  while (!fitsIn(names.join('/'), MAX_FOLDER_CHARACTERS)) names.shift();
  return names;
}
