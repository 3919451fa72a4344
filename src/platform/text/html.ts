/** Text is escaped. `false`, `null` and `undefined` give nothing, so `shown && html` works. */
export type Content =
  Html | Restricted | string | number | false | null | undefined | readonly Content[];

/** Content for readers who have a right, and what the others see in its place. */
interface Restricted {
  need: string;
  content: Content;
  otherwise: Content;
}

const escape = (text: string): string =>
  text.replace(/[&<>"'\r]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Our own markup. It is made only from a template literal, so no user's text can become it. */
export class Html {
  readonly #literals: readonly string[];
  readonly #values: readonly Content[];

  constructor(literals: TemplateStringsArray, values: readonly Content[]) {
    if (!Object.isFrozen(literals) || !Array.isArray(literals.raw)) {
      throw new TypeError('Markup must be written as a template literal: html`…`');
    }
    this.#literals = literals;
    this.#values = values;
  }

  render(token = '', rights: readonly string[] = []): string {
    const written = (value: Content): string => {
      if (value === csrfToken) return escape(token);
      if (value instanceof Html) return value.render(token, rights);
      if (value === false || value === null || value === undefined) return '';
      if (typeof value !== 'object') return escape(String(value));
      if (!('need' in value)) return value.map(written).join('');
      return written(rights.includes(value.need) ? value.content : value.otherwise);
    };
    return this.#literals.map((literal, at) => literal + written(this.#values[at])).join('');
  }
}

/** Put a value only between tags or inside a quoted attribute. */
export const html = (literals: TemplateStringsArray, ...values: Content[]): Html =>
  new Html(literals, values);

/** Marks where the session's CSRF token goes, so that no view has to be handed it. */
export const csrfToken = html``;
