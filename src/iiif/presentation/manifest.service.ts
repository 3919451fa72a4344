import { Injectable } from '@nestjs/common';
import { CollectionAccess, type Visit } from '../../collections/public/collection-access.js';
import { Settings } from '../../platform/config/settings.js';
import { canvasOf, hasCanvas, label, prose, rendering, thumbnailOf } from './canvas.js';
import { Exhibits } from './exhibits.js';

export const PRESENTATION_CONTEXT = 'http://iiif.io/api/presentation/3/context.json';

/** Writes a collection as an IIIF manifest. */
@Injectable()
export class ManifestService {
  constructor(
    private readonly settings: Settings,
    private readonly access: CollectionAccess,
    private readonly exhibits: Exhibits,
  ) {}

  /** JSON in pieces, in flat memory. */
  async *write(visit: Visit): AsyncGenerator<string> {
    yield `${JSON.stringify(heading(visit)).slice(0, -1)},"items":[`;
    let cover: string | undefined;
    let [separator, hasOthers] = ['', false];
    for await (const part of this.access.everyPart(visit)) {
      for (const exhibit of await this.exhibits.pagesOf(visit, part)) {
        if (part.isContainer || !hasCanvas(exhibit)) {
          hasOthers = true;
          continue;
        }
        cover ??= exhibit.thumbnail;
        yield separator + JSON.stringify(canvasOf(visit.base, exhibit, this.settings.iiifMaxSide));
        separator = ',';
      }
    }
    yield ']';
    if (cover) yield `,"thumbnail":${JSON.stringify(thumbnailOf(cover))}`;
    if (hasOthers) yield* this.downloads(visit);
    yield '}';
  }

  /** The parts that no canvas shows. They are read again, since there can be any number. */
  private async *downloads(visit: Visit): AsyncGenerator<string> {
    yield ',"rendering":[';
    let separator = '';
    for await (const part of this.access.everyPart(visit)) {
      const exhibit = this.exhibits.of(visit, part);
      if (!part.isContainer && hasCanvas(exhibit)) continue;
      yield separator + exhibit.files.map((file) => JSON.stringify(rendering(file))).join();
      separator = ',';
    }
    yield ']';
  }
}

function heading({ base, collection }: Visit): object {
  const { title, description, metadata } = collection;
  const fields = metadata.map((field) => ({
    label: label(field.label),
    value: prose(field.value),
  }));
  return {
    '@context': PRESENTATION_CONTEXT,
    id: `${base}/manifest.json`,
    type: 'Manifest',
    label: label(title),
    summary: description ? prose(description) : undefined,
    metadata: fields.length > 0 ? fields : undefined,
    homepage: [{ id: base, type: 'Text', label: label(title), format: 'text/html' }],
  };
}
