// A selection is `{ files, hidden, rules }`. Each of its files is `{ path, open }`, where `open` gives the
// File. `hidden` counts what a folder held under a name with a dot in front, such as `.env`.
// `rules` holds its `.htaccess` files.

const isHidden = (name) => name.startsWith('.');

/** From a file input, which may have been given a folder. */
export function selectionOf(fileList) {
  const [files, hidden, rules] = [[], new Set(), []];
  for (const file of fileList) {
    const path = file.webkitRelativePath || file.name;
    const names = path.split('/');
    const at = names.findIndex((name, depth) => depth > 0 && isHidden(name));
    if (names.at(-1) === '.htaccess') rules.push({ path, open: () => file });
    if (at > 0) hidden.add(names.slice(0, at + 1).join('/'));
    else files.push({ path, open: () => file });
  }
  return { files, hidden: hidden.size, rules };
}

/** Call it during the drop event, since the browser takes the items away after that. */
export const droppedItems = ({ items }) =>
  [...items]
    .filter(({ kind }) => kind === 'file')
    .map((item) => {
      const entry = item.webkitGetAsEntry();
      return entry?.isDirectory ? { folder: entry } : { file: item.getAsFile() };
    });

export async function selectionOfDrop(items) {
  const selection = selectionOf(items.flatMap(({ file }) => file ?? []));
  for (const { folder } of items) if (folder) await addFolder(selection, folder);
  return selection;
}

async function addFolder(selection, folder) {
  const pathOf = (entry) => entry.fullPath.slice(1);
  const reader = folder.createReader();
  const entries = [];
  try {
    // A browser gives a hundred at a time.
    for (let more = true; more;) {
      const batch = await new Promise((...settle) => reader.readEntries(...settle));
      entries.push(...batch);
      more = batch.length > 0;
    }
  } catch (error) {
    // It fails in its turn, and so is named among what was not uploaded.
    selection.files.push({ path: pathOf(folder), open: () => Promise.reject(error) });
  }
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const open = () => new Promise((...settle) => entry.file(...settle));
    if (entry.name === '.htaccess') selection.rules.push({ path: pathOf(entry), open });
    if (isHidden(entry.name)) selection.hidden++;
    else if (entry.isDirectory) await addFolder(selection, entry);
    else selection.files.push({ path: pathOf(entry), open });
  }
}
