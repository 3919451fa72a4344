import { Command } from 'commander';
import { errorMessage } from '../platform/errors/problem.js';
import { version } from '../app/version.js';
import { addAuditCommand } from './audit.js';
import { addBackupCommands } from './backup.js';
import { addCollectionCommands } from './collection-commands.js';
import { addCutoverCommand } from './cutover.js';
import { addExportCommand } from './export/export.js';
import { addFileChangeCommands } from './file-changes.js';
import { addFileCommands } from './file-commands.js';
import { addIngestHistoryCommands } from './ingest-history.js';
import { addIngestCommand } from './ingest.js';
import { addMigrateCommand } from './migrate.js';
import { addMoveCommand } from './move/move.js';
import { addPreviewCommand } from './preview.js';
import { addServeCommand } from './serve.js';
import { addTokenCommands } from './tokens.js';
import { addUploadCommand } from './upload/upload.js';

export async function run(argv: string[]): Promise<void> {
  const program = new Command('stowage')
    .description('Drop a legacy XML manifest, get working media URLs.')
    .version(version)
    .showHelpAfterError('Add --help to see what the command takes.');
  addServeCommand(program);
  addMoveCommand(program);
  addIngestCommand(program);
  addPreviewCommand(program);
  addIngestHistoryCommands(program);
  addUploadCommand(program);
  addFileCommands(program);
  addFileChangeCommands(program);
  addCollectionCommands(program);
  addTokenCommands(program);
  addMigrateCommand(program);
  addAuditCommand(program);
  addCutoverCommand(program);
  addBackupCommands(program);
  addExportCommand(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    console.error(errorMessage(error));
    process.exitCode = 1;
  }
}
