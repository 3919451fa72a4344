import { Get, Param, Post, Query } from '@nestjs/common';
import { z } from 'zod';
import { describeAlias, type Alias } from '../../files/aliases/alias.js';
import { FileListing } from '../../files/file-listing.js';
import { FilesService } from '../../files/files.service.js';
import { NeedsScope } from '../../platform/auth/needs-scope.js';
import { Problem } from '../../platform/errors/problem.js';
import { Place, type LibraryPosition } from '../library/library-query.js';
import { address as at } from '../markup/address.js';
import { ConsoleController } from '../requests/console-controller.js';
import { redirect, type Reply } from '../requests/reply.js';
import { askToRemoveAddress } from './confirmations.view.js';

const removalQuery = z.object({ address: z.string() });
type Removal = z.infer<typeof removalQuery>;

@ConsoleController('files/:id/addresses')
export class AddressesController {
  constructor(
    private readonly files: FilesService,
    private readonly listing: FileListing,
  ) {}

  @Get('remove')
  @NeedsScope('edit')
  async confirmRemoving(
    @Param('id') id: string,
    @Query({ schema: removalQuery }) { address }: Removal,
    @Place() place: LibraryPosition,
  ): Promise<Reply> {
    const isKnown = (await this.aliasesOf(id)).map(describeAlias).includes(address);
    if (!isKnown) throw new Problem('not_found', 'The file no longer has this old address.');
    return askToRemoveAddress(id, address, place);
  }

  @Post('remove')
  @NeedsScope('edit')
  async remove(
    @Param('id') id: string,
    @Query({ schema: removalQuery }) { address }: Removal,
    @Place() place: LibraryPosition,
  ): Promise<Reply> {
    const aliases = (await this.aliasesOf(id)).filter((alias) => describeAlias(alias) !== address);
    await this.files.update(id, { aliases });
    return redirect(at(`files/${id}`, place), 'address-removed');
  }

  private async aliasesOf(id: string): Promise<Alias[]> {
    return (await this.listing.viewOf(await this.files.get(id))).aliases;
  }
}
