import { tag, withQuery, type Embeddable } from './tags.js';

/** As in `film.fr.srt`, `film_pt-BR.vtt` and `film.eng.forced.srt`. */
const LANGUAGE_IN_NAME =
  /[._ -]([a-z]{2,3}(?:[-_](?:[A-Z]{2}|Han[st]))?)(?:\.(?:forced|sdh|cc))?\.(?:srt|vtt)$/;

interface Language {
  code: string;
  /** In that language, for those who read it. */
  name: string;
}

export function languageOf(fileName: string): Language | null {
  const [found, written] = LANGUAGE_IN_NAME.exec(fileName) ?? [];
  // After anything but a dot, three letters are more likely a word, as in `the-end.srt`.
  if (!written || (/^[a-z]{3}$/.test(written) && !found?.startsWith('.'))) return null;
  const [code] = Intl.DisplayNames.supportedLocalesOf(written.replace('_', '-'));
  const name = code && new Intl.DisplayNames(code, { type: 'language' }).of(code);
  return code && name ? { code, name } : null;
}

/** The first is shown without being asked for. */
export function trackTags(tracks: readonly Embeddable[]): string[] {
  const labels = new Set<string>();
  return tracks.map(({ url, name, title }, index) => {
    const language = languageOf(name);
    const label = [title, language?.name].find((one) => one && !labels.has(one)) ?? name;
    labels.add(label);
    return tag('track', {
      src: withQuery(url, 'format=vtt'),
      kind: 'subtitles',
      srclang: language?.code ?? 'und',
      label,
      default: index === 0,
    });
  });
}
