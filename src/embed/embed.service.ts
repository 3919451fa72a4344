import { Injectable } from '@nestjs/common';
import { FactsService } from '../facts/facts.service.js';
import { invalidRequest } from '../platform/api/fields.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { playableOf } from '../files/facts/playback.js';
import type { FileRow } from '../files/file.entity.js';
import { FileUrls } from '../files/file-urls.js';
import { FilesService } from '../files/files.service.js';
import { isSubtitles } from '../playback/subtitles/subtitles.js';
import { VariantsService } from '../variants/variants.service.js';
import { DataUris } from './data-uris.js';
import type { Embed, EmbedOptions } from './embed-schemas.js';
import { Episodes } from './episodes.js';
import { HLS_PLAYER_PATH } from './hls/hls-scripts.controller.js';
import { isHls, Playlists, standsAlone } from './hls/playlists.js';
import { LinksService } from './links.service.js';
import { markupFor } from './markup.js';
import { playerKind, playerMarkup, streamMarkup } from './player.js';
import { mayHavePoster } from './posters.js';
import type { Embeddable } from './tags.js';

const distinct = (files: FileRow[]): FileRow[] => [
  ...new Map(files.map((file) => [file.id, file])).values(),
];

@Injectable()
export class EmbedService {
  constructor(
    private readonly files: FilesService,
    private readonly facts: FactsService,
    private readonly urls: FileUrls,
    private readonly links: LinksService,
    private readonly variants: VariantsService,
    private readonly episodes: Episodes,
    private readonly playlists: Playlists,
    private readonly publicUrl: PublicUrl,
    private readonly dataUris: DataUris,
  ) {}

  async embed(file: FileRow, options: EmbedOptions = {}): Promise<Embed> {
    const { html, srcset, expiresAt } = await this.markup(file, options);
    return { html, srcset, dataUri: await this.dataUris.of(file), expiresAt };
  }

  /** It works while the store is unavailable, from what is known of the file. */
  async markup(row: FileRow, options: EmbedOptions = {}): Promise<Omit<Embed, 'dataUri'>> {
    const { fragment, expiresIn } = options;
    const file = await this.facts.withFacts(row);
    const { sources, tracks } = await this.companions(file, options);
    const stream =
      isHls(file) && !standsAlone(file) ? await this.playlists.addressOf(file, expiresIn) : null;

    const expiries = stream?.expiresAt ? [stream.expiresAt] : [];
    const withUrl = async (one: FileRow): Promise<Embeddable> => {
      const link = one.visibility === 'private' ? await this.links.create(one, expiresIn) : null;
      if (link) expiries.push(link.expiresAt);
      return { ...one, url: link?.url ?? this.urls.versionedUrl(one) };
    };
    const shown = stream ? { ...file, url: stream.url } : await withUrl(file);
    const player = {
      fragment,
      sources: await Promise.all(sources.map(withUrl)),
      tracks: await Promise.all(tracks.map(withUrl)),
      hasPoster: this.hasPoster(file),
    };
    const [kind, expiresAt] = [playerKind(file), expiries.sort()[0] ?? null];
    if (kind) return { html: playerMarkup(kind, shown, player), srcset: null, expiresAt };
    if (stream ?? (isHls(file) && standsAlone(file))) {
      const html = streamMarkup(shown, this.publicUrl.base + HLS_PLAYER_PATH, player);
      return { html, srcset: null, expiresAt };
    }
    return { ...markupFor(shown, { widths: this.variants.widthsFor(file), fragment }), expiresAt };
  }

  hasPoster(file: FileRow): boolean {
    return this.variants.makesPosterOf(file.contentType) && mayHavePoster(file);
  }

  /** Those that were named come first, then those that the file's feed lists. */
  private async companions(
    file: FileRow,
    options: EmbedOptions,
  ): Promise<Record<'sources' | 'tracks', FileRow[]>> {
    const sources = await this.otherEncodings(file, options.sources ?? []);
    const tracks = await this.subtitles(file, options.tracks ?? []);
    const kind = playerKind(file);
    if (!kind) return { sources, tracks };
    const { alternates, transcripts } = await this.episodes.companionsOf(file);
    const known = await Promise.all(alternates.map((one) => this.facts.withFacts(one)));
    const played = known.filter((one) => playerKind(one) === kind && playableOf(one));
    return {
      sources: distinct([...sources, ...played]),
      tracks: distinct([...tracks, ...transcripts]),
    };
  }

  private async otherEncodings(file: FileRow, ids: string[]): Promise<FileRow[]> {
    const kind = playerKind(file);
    const otherIds = [...new Set(ids)].filter((id) => id !== file.id);
    const others = await Promise.all(
      otherIds.map(async (id) => this.facts.withFacts(await this.files.get(id))),
    );
    const family = ({ contentType }: FileRow): string => contentType.replace(/\/.*/s, '');
    const fits = (other: FileRow): boolean =>
      playerKind(other) === kind || family(other) === family(file);
    const misfit = others.find((other) => !kind || !fits(other));
    if (!misfit) return others;
    const message = kind
      ? `"${misfit.id}" is ${misfit.contentType}, not ${kind}`
      : 'only a video or a sound has other encodings';
    throw invalidRequest([{ path: ['sources'], message }]);
  }

  private async subtitles(file: FileRow, ids: string[]): Promise<FileRow[]> {
    const hasPlayer = playerKind(file) !== null || isHls(file);
    const tracks = await Promise.all([...new Set(ids)].map((id) => this.files.get(id)));
    const misfit = tracks.find((track) => !hasPlayer || !isSubtitles(track));
    if (!misfit) return tracks;
    const message = hasPlayer
      ? `"${misfit.id}" is ${misfit.contentType}, not SRT or WebVTT`
      : 'only a video or a sound has subtitles';
    throw invalidRequest([{ path: ['tracks'], message }]);
  }
}
