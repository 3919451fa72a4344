// What the form calls each option of an ingest. Pages and messages that name one use the same words.

export const LABELS = {
  entry: 'Element for each file',
  root: 'Root',
  dir: 'Folder in the root',
  mode: 'Keep files',
  visibility: 'Visibility',
  stripPrefix: 'Prefixes to strip',
  unlisted: 'Folders to take whole',
  privateRoles: 'Private roles',
  baseUrl: 'Download from',
  aliasPrefix: 'Old address prefix',
  aliasTemplate: 'Old address template',
  linked: 'Take linked files',
  publishFeed: 'Publish the feed',
  replace: 'Let the manifest overrule what is here',
};

export const MODES = { copy: 'As copies in the store', 'in-place': 'In place, in the root' };
export const VISIBILITIES = {
  '': 'New files are public',
  public: 'All public',
  private: 'All private',
};
