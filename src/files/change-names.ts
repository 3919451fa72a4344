// What the repositories tell `Changes`, and what `FileLookup` listens for.
export const FILE_CHANGED = 'file';
export const ALIASES_CHANGED = 'aliases';

export const changedFiles = (ids: string[]): string[] => ids.map((id) => `${FILE_CHANGED}:${id}`);
