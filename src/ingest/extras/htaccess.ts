import iconv from 'iconv-lite';

/** Apache's old and new ways to control access. A request must pass both. */
type Control = 'order' | 'require';

interface Section {
  /** The names that a `<Files>` section is for. `null` outside one. */
  names: RegExp | null;
  lines: string[][];
}

/** What one `.htaccess` file says about a visitor who has no password. */
export interface AccessRules {
  sections: { names: RegExp | null; allows: Partial<Record<Control, boolean>> }[];
  /** Each refusal has the pattern of its rule, then those of its conditions. All must match. */
  forbidden: RegExp[][];
}

export const DENY_ALL: AccessRules = { sections: [], forbidden: [[]] };

/** The rules of a file as an editor saved it, with a byte order mark or in UTF-16 too. */
export const readHtaccess = (bytes: Buffer): AccessRules =>
  parseHtaccess(iconv.decode(bytes, bytes.includes(0) ? 'utf-16' : 'utf-8'));

export function parseHtaccess(text: string): AccessRules {
  const top: Section = { names: null, lines: [] };
  const sections = [top];
  const open = [top];
  const forbidden: RegExp[][] = [];
  let conditions: string[][] = [];
  for (const line of text.replace(/\\\r?\n/g, '').split(/\r\n?|\n/)) {
    const [first = '', ...values] = wordsOf(line);
    const directive = first.toLowerCase();
    const current = open.at(-1) ?? top;
    if (directive.startsWith('</')) {
      if (open.length > 1) open.pop();
    } else if (directive.startsWith('<')) {
      const section = sectionFor(directive.slice(1), values, current);
      if (section.names && !sections.includes(section)) sections.push(section);
      open.push(section);
    } else if (directive === 'rewritecond') {
      conditions.push(values);
    } else if (directive === 'rewriterule') {
      const refusal = current === top && refusalOf(values, conditions);
      if (refusal) forbidden.push(refusal);
      conditions = [];
    } else if (directive === 'redirectmatch') {
      const [status = '', pattern = ''] = values;
      if (/^(4\d\d|gone)$/i.test(status) && /^\^?\/?\(?\.[*+]\)?\$?$|^\^\/?$/.test(pattern)) {
        forbidden.push([]);
      }
    } else {
      current.lines.push([directive, ...values.map((value) => value.toLowerCase())]);
    }
  }
  return {
    sections: sections.map(({ names, lines }) => ({ names, allows: verdictsOf(lines) })),
    forbidden,
  };
}

/** `folders` holds the rules from the outermost folder in, each with the file's path below it. */
export function isDenied(
  folders: { rules: AccessRules; path: string }[],
  pathInRoot: string,
): boolean {
  // A rule sees the path below its folder, and its conditions see the whole address.
  const refuses = ([rule, ...conditions]: RegExp[], path: string): boolean =>
    (rule?.test(path) ?? true) && conditions.every((one) => one.test(`/${pathInRoot}`));
  if (folders.some(({ rules, path }) => rules.forbidden.some((one) => refuses(one, path))))
    return true;
  const name = folders[0]?.path.split('/').at(-1) ?? '';
  const sections = folders.flatMap(({ rules }) => rules.sections);
  // Apache applies the folders in order and then the `<Files>` sections, and the last word counts.
  const verdicts: Partial<Record<Control, boolean>> = {};
  for (const { names, allows } of sections) if (!names) Object.assign(verdicts, allows);
  for (const { names, allows } of sections) if (names?.test(name)) Object.assign(verdicts, allows);
  return Object.values(verdicts).includes(false);
}

function wordsOf(line: string): string[] {
  const trimmed = line.trim();
  if (trimmed.startsWith('#')) return [];
  const bare = trimmed.startsWith('<') ? trimmed.replace(/>$/, '') : trimmed;
  return [...bare.matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map(
    (match) => match[1] ?? match[2] ?? match[0],
  );
}

function sectionFor(tag: string, values: string[], outer: Section): Section {
  const [first = '', second = ''] = values;
  if (tag === 'filesmatch') return { names: patternOf(first), lines: [] };
  if (tag === 'files')
    return { names: first === '~' ? patternOf(second) : globOf(first), lines: [] };
  const namesGet = values.includes('GET');
  const applies =
    tag === 'ifmodule' ||
    tag === 'ifversion' ||
    tag === 'requireall' ||
    tag === 'requireany' ||
    (tag === 'limit' && namesGet) ||
    (tag === 'limitexcept' && !namesGet);
  // The rest, such as `<If>`, concern only some visitors, so their lines go nowhere.
  return applies ? outer : { names: null, lines: [] };
}

function verdictsOf(lines: string[][]): Partial<Record<Control, boolean>> {
  const valuesOf = (directive: string): string[][] =>
    lines.filter(([name]) => name === directive).map((line) => line.slice(1));
  const verdicts: Partial<Record<Control, boolean>> = {};

  const [order, allow, deny] = [
    valuesOf('order'),
    valuesOf('allow').flat(),
    valuesOf('deny').flat(),
  ];
  if (order.length + allow.length + deny.length > 0) {
    // A variable usually says that the visitor came from the site's own pages.
    const isAllowed = allow.some((who) => who === 'all' || who.startsWith('env='));
    const isRefused = deny.includes('all');
    const allowsFirst = order.at(-1)?.join('').startsWith('deny') === false;
    verdicts.order = allowsFirst ? isAllowed && !isRefused : isAllowed || !isRefused;
  }

  const required = valuesOf('require').filter(([who]) => who !== 'not');
  if (required.length > 0) {
    const isAnyone = ([who, what]: string[]): boolean => who === 'env' || what === 'granted';
    verdicts.require = required.every(isAnyone);
  }
  return verdicts;
}

/** Apache's patterns are PCRE. One that JavaScript cannot read is taken to match every file. */
function patternOf(source: string, flags = ''): RegExp {
  const ignoresCase = /\(\?i[):]/.test(source) || flags.includes('i');
  try {
    return new RegExp(
      source.replaceAll('(?i)', '').replaceAll('(?i:', '(?:'),
      ignoresCase ? 'i' : '',
    );
  } catch {
    return /^/;
  }
}

/** The patterns of a `RewriteRule`, if it turns away a visitor who has not signed in. */
function refusalOf(
  [pattern = '', target = '', flags = '']: string[],
  conditions: string[][],
): RegExp[] | null {
  const patterns = [rewritePattern(pattern, flags)];
  let needsSignIn = false;
  for (const [variable = '', test = '', options = ''] of conditions) {
    if (/COOKIE|AUTHORIZATION|REMOTE_USER/i.test(variable) && /^(!|\^\$$)/.test(test))
      needsSignIn = true;
    else if (!/^%\{REQUEST_(URI|FILENAME)\}$/.test(variable)) return null;
    else if (!/^-[fs]$/.test(test)) {
      // The root need not be the document root, so an address may start at any folder.
      patterns.push(rewritePattern(test.replace(/^(!?)\^\//, '$1/'), options));
    }
  }
  const refuses = /[[,](f|forbidden|g|gone|r=4\d\d)[\],]/i.test(flags);
  if (conditions.length === 0) return refuses ? patterns : null;
  return needsSignIn && (refuses || /log-?in|sign-?in/i.test(target)) ? patterns : null;
}

function rewritePattern(pattern: string, flags: string): RegExp {
  const source = pattern.startsWith('!') ? `^(?!.*(?:${pattern.slice(1)}))` : pattern;
  return patternOf(source, /[[,](nc|nocase)[\],]/i.test(flags) ? 'i' : '');
}

function globOf(glob: string): RegExp {
  const escaped = glob.replace(/[.+^${}()|\\]/g, '\\$&');
  return patternOf(`^${escaped.replaceAll('?', '.').replace(/\*+/g, '.*')}$`);
}
