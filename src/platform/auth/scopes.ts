import { Problem } from '../errors/problem.js';

/** What a named token can be given. */
export const scopes = ['read', 'upload', 'edit', 'admin'] as const;
export type Scope = (typeof scopes)[number];

/** What a route or a part of a page needs: a scope, or `any` of them. */
export type Need = Scope | 'any';

/** The token behind a request. */
export interface Caller {
  /** `null` for the tokens in the settings. */
  id: string | null;
  name: string;
  /** `link` is that of `STOWAGE_LINK_TOKEN`. */
  scope: Scope | 'link';
  /** These two limit each upload. */
  maxBytes: number | null;
  visibility: 'public' | 'private' | null;
}

const INCLUDED: Record<Caller['scope'], readonly Need[]> = {
  link: [],
  read: ['any', 'read'],
  upload: ['any', 'upload'],
  edit: ['any', 'read', 'upload', 'edit'],
  admin: ['any', ...scopes],
};

export const rightsOf = ({ scope }: Caller): readonly Need[] => INCLUDED[scope];

export const allows = (caller: Caller, need: Need): boolean => rightsOf(caller).includes(need);

/** Fails with `forbidden`. `action` begins the sentence that says why. */
export function requireScope(caller: Caller, need: Need, action = 'This'): void {
  if (allows(caller, need)) return;
  throw new Problem(
    'forbidden',
    caller.scope === 'link'
      ? "The link token can only make links and embed markup. Use the administrator's token."
      : `${action} needs a token with the scope "${need}". The token "${caller.name}" has "${caller.scope}".`,
  );
}
