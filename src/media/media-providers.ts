import { StoredContent } from './content/stored-content.js';
import { FileAccess } from './file-access.js';
import { FilePresenter } from './file-presenter.js';
import { FileResolver } from './file-resolver.js';
import { MediaService } from './media.service.js';
import { PlayerFormats } from './player-formats.js';
import { Replays } from './replays.js';

/** What the media routes need in any process. */
export const mediaProviders = [
  FileAccess,
  FilePresenter,
  FileResolver,
  MediaService,
  PlayerFormats,
  Replays,
  StoredContent,
];
